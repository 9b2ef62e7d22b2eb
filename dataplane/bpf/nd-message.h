// Reading and validating Neighbor Discovery (RFC 4861 §4, §6.1.2 and §7.1), native or encapsulated.
#pragma once
#include "frame.h"

#define ND_HOP_LIMIT 255
// Options come in units of eight bytes.
#define ND_UNIT 8
#define MAX_ND_LENGTH 2048

#define NA_ROUTER 0x80
#define NA_SOLICITED 0x40
#define NA_OVERRIDE 0x20

enum icmpv6_type {
    MLD_REPORT = 131,
    MLD_DONE = 132,
    ROUTER_SOLICITATION = 133,
    ROUTER_ADVERTISEMENT = 134,
    NEIGHBOR_SOLICITATION = 135,
    NEIGHBOR_ADVERTISEMENT = 136,
    ICMPV6_REDIRECT = 137,
    MLD2_REPORT = 143,
};

enum nd_option_type {
    SOURCE_LINK_ADDRESS = 1,
    TARGET_LINK_ADDRESS = 2,
    // RFC 3971 §5.
    CGA_OPTION = 11,
    RSA_SIGNATURE_OPTION = 12,
    NONCE_OPTION = 14,
};

struct nd_option {
    __u8 type;
    __u8 length;
    struct mac mac;
};

// How a solicitation or a Neighbor Advertisement begins. A Router Advertisement shares the first four bytes.
struct nd_header {
    __u8 type;
    __u8 code;
    __be16 checksum;
    __u8 flags;
    __u8 reserved[3];
    struct ipv6_address target;
};

#define RA_HEADER_LENGTH 16

struct nd_message {
    struct nd_header header;
    // The sender's or the target's, by the message's type. Without a sound option, the frame's source.
    struct mac mac;
    bool names_mac;
    bool is_signed;
    bool has_nonce;
    bool malformed;
    // Of the walk through the message: the checksum so far, and where the next option begins.
    __u32 sum;
    __u32 next_option;
};

INLINE bool is_icmpv6(const struct frame *frame) {
    return frame->protocol == IPPROTO_ICMPV6 && frame->ethernet.type == TYPE_IPV6 && frame->transport &&
           frame->fragment != LATER_FRAGMENT;
}

// RFC 1071, for a constant length that is a multiple of four.
INLINE __u32 add_to_sum(__u32 sum, const void *bytes, __u32 length) {
    return bpf_csum_diff(NULL, 0, (__be32 *)bytes, length, sum);
}

// RFC 8200 §8.1.
INLINE __u32 pseudo_header_sum(const struct ipv6_address *source, const struct ipv6_address *destination,
                               __u32 length) {
    __u32 sum = bpf_htons(length) + bpf_htons(IPPROTO_ICMPV6);
    return add_to_sum(add_to_sum(sum, source, sizeof *source), destination, sizeof *destination);
}

INLINE __u16 checksum_of(__u32 sum) {
    sum = (sum & 0xffff) + (sum >> 16);
    return ~(sum + (sum >> 16));
}

// Sums the unit at this offset, and reads the option if one begins there.
VERIFIED_ALONE int read_nd_unit(struct __sk_buff *skb, struct nd_message *nd, __u32 offset) {
    if (!nd)
        return 0;
    const struct nd_option *option = bytes_at(skb, offset, ND_UNIT);
    if (!option) {
        nd->malformed = true;
        return 0;
    }
    nd->sum = add_to_sum(nd->sum, option, ND_UNIT);
    if (offset != nd->next_option)
        return 0;
    nd->next_option += option->length * ND_UNIT;
    if (option->type == CGA_OPTION || option->type == RSA_SIGNATURE_OPTION)
        nd->is_signed = true;
    if (option->type == NONCE_OPTION)
        nd->has_nonce = true;
    if (option->type !=
        (nd->header.type == NEIGHBOR_ADVERTISEMENT ? TARGET_LINK_ADDRESS : SOURCE_LINK_ADDRESS))
        return 0;
    // Stacks differ in which of two addresses they believe.
    if (option->length != 1 || !is_station(&option->mac) ||
        (nd->names_mac && !same_mac(&nd->mac, &option->mac)))
        nd->malformed = true;
    nd->names_mac = true;
    nd->mac = option->mac;
    return 0;
}

// Returns whether the lengths and the checksum are right. An option of length 0 stops `next_option` short.
VERIFIED_ALONE int read_nd_body(struct __sk_buff *skb, const struct frame *frame, struct nd_message *nd,
                                __u32 length) {
    if (!frame || !nd || length > MAX_ND_LENGTH)
        return false;
    nd->sum = pseudo_header_sum(&frame->source_ip, &frame->destination_ip, length);
    for (__u32 at = 0; at < MAX_ND_LENGTH && at < length; at += ND_UNIT)
        read_nd_unit(skb, nd, frame->transport + at);
    return nd->next_option == frame->transport + length && !checksum_of(nd->sum);
}

// RFC 4291 §2.7.1.
INLINE bool is_solicited_node(const struct ipv6_address *address) {
    return address->words[0] == bpf_htonl(0xff020000) && !address->words[1] &&
           address->words[2] == bpf_htonl(1) &&
           (address->words[3] & bpf_htonl(0xff000000)) == bpf_htonl(0xff000000);
}

VERIFIED_ALONE int has_sound_addresses(const struct frame *frame, const struct nd_message *nd) {
    if (!frame || !nd || is_multicast(&frame->source_ip))
        return false;
    if (nd->header.type == ROUTER_ADVERTISEMENT)
        return (frame->source_ip.words[0] & bpf_htonl(0xffc00000)) == bpf_htonl(0xfe800000);
    if (is_multicast(&nd->header.target))
        return false;
    if (nd->header.type == NEIGHBOR_ADVERTISEMENT)
        return !(nd->header.flags & NA_SOLICITED && is_multicast(&frame->destination_ip));
    return !is_unspecified(&frame->source_ip) ||
           (is_solicited_node(&frame->destination_ip) && !nd->names_mac);
}

// Takes an ICMPv6 frame and a zeroed message. Returns whether it is a Router Advertisement, or a Neighbor
// Solicitation or Advertisement, however malformed.
VERIFIED_ALONE int read_nd(struct __sk_buff *skb, const struct frame *frame, struct nd_message *nd) {
    if (!frame || !nd)
        return false;
    const __u8 *type = bytes_at(skb, frame->transport, 1);
    if (!type || *type < ROUTER_ADVERTISEMENT || *type > NEIGHBOR_ADVERTISEMENT)
        return false;
    __u32 fixed = *type == ROUTER_ADVERTISEMENT ? RA_HEADER_LENGTH : sizeof nd->header;
    __u8 kind = *type;
    nd->next_option = frame->transport + fixed;
    bool whole = !bpf_skb_load_bytes(skb, frame->transport, &nd->header, fixed);
    // A load that fails leaves zeros.
    nd->header.type = kind;
    const struct ipv6_header *ip = bytes_at(skb, frame->payload, sizeof *ip);
    if (!ip)
        return false;
    __u32 length = frame->payload + sizeof *ip + bpf_ntohs(ip->length) - frame->transport;
    // RFC 6980 §5 adds that it must not be a fragment.
    if (!whole || ip->hop_limit != ND_HOP_LIMIT || nd->header.code || frame->fragment != WHOLE ||
        !read_nd_body(skb, frame, nd, length) || !has_sound_addresses(frame, nd))
        nd->malformed = true;
    if (nd->malformed || !nd->names_mac)
        nd->mac = frame->ethernet.source;
    return true;
}
