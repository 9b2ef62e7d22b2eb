// What a pod may send.
#pragma once
#include "arp-message.h"
#include "nd-message.h"

#define DHCP_SERVER_PORT 67
#define DHCP_CLIENT_PORT 68
#define MAX_ND_OPTIONS 8
#define SNAP_HEADER_LENGTH 8
#define TYPE_JUMBO_LLC bpf_htons(0x8870)

// These hold for every pod, whether or not its sources are checked.
INLINE int check_admissible(const struct __sk_buff *skb, const struct ethernet *ethernet) {
    if (skb->vlan_present || is_tag(ethernet->type))
        return DROP_POD_TAGGED_FRAME;
    if (is_between_rbridges(ethernet))
        return DROP_POD_TRILL_FRAME;
    if (is_link_control(&ethernet->destination))
        return DROP_POD_LINK_CONTROL;
    return is_station(&ethernet->source) ? NO_DROP : DROP_INVALID_SOURCE_MAC;
}

INLINE bool owns_ipv4(const struct endpoint *pod, __be32 address) {
    for (__u32 i = 0; i < MAX_ADDRESSES && i < pod->ipv4.count; i++)
        if (pod->ipv4.at[i] == address)
            return true;
    return false;
}

VERIFIED_ALONE int owns_ipv6(const struct endpoint *pod, const struct ipv6_address *address) {
    if (!pod || !address)
        return false;
    for (__u32 i = 0; i < MAX_ADDRESSES && i < pod->ipv6.count; i++)
        if (same_ipv6(&pod->ipv6.at[i], address))
            return true;
    return is_link_local_of(&pod->mac, address);
}

INLINE int check_ipv4(const struct endpoint *pod, const struct frame *frame) {
    if (!frame->transport)
        return DROP_UNCHECKABLE_SOURCE;
    __be32 source = frame->source_ip.words[0];
    if (source)
        return owns_ipv4(pod, source) ? NO_DROP : DROP_FORGED_IPV4;
    // A host with no address yet may ask for one (RFC 2131 §4.1) and join groups (RFC 3376 §4.2.13).
    bool dhcp = frame->protocol == IPPROTO_UDP && frame->ports[0] == bpf_htons(DHCP_CLIENT_PORT) &&
                frame->ports[1] == bpf_htons(DHCP_SERVER_PORT);
    return dhcp || frame->protocol == IPPROTO_IGMP ? NO_DROP : DROP_FORGED_IPV4;
}

INLINE int check_arp(struct __sk_buff *skb, const struct endpoint *pod) {
    const struct arp *arp = bytes_at(skb, ETH_HLEN, sizeof *arp);
    if (!arp || !maps_ipv4_to_mac(arp))
        return DROP_UNCHECKABLE_SOURCE;
    if (!same_mac(&arp->sender_mac, &pod->mac))
        return DROP_FORGED_ARP;
    // A probe has no sender address (RFC 5227 §2.1.1).
    __be32 sender = arp->sender_ip;
    return !sender || owns_ipv4(pod, sender) ? NO_DROP : DROP_FORGED_ARP;
}

// RFC 4861 §4.6.
VERIFIED_ALONE int check_nd_options(struct __sk_buff *skb, const struct endpoint *pod, __u32 offset) {
    if (!pod)
        return DROP_UNKNOWN_PORT;
    for (int seen = 0; offset + sizeof(struct nd_option) <= skb->len; seen++) {
        const struct nd_option *option = bytes_at(skb, offset, sizeof *option);
        if (!option || seen == MAX_ND_OPTIONS)
            return DROP_UNCHECKABLE_SOURCE;
        if (!option->length)
            return DROP_UNCHECKABLE_SOURCE;
        bool names_mac = option->type == SOURCE_LINK_ADDRESS || option->type == TARGET_LINK_ADDRESS;
        if (names_mac && !same_mac(&option->mac, &pod->mac))
            return DROP_FORGED_ND;
        offset += option->length * 8;
    }
    return NO_DROP;
}

INLINE int check_nd(struct __sk_buff *skb, const struct endpoint *pod, const struct frame *frame, __u8 type) {
    if (type == ROUTER_ADVERTISEMENT || type == ICMPV6_REDIRECT)
        return DROP_FORGED_ROUTER;
    // Options could hide in a later fragment (RFC 6980 §5).
    if (frame->fragment != WHOLE)
        return DROP_UNCHECKABLE_SOURCE;
    __u32 body = frame->transport + 8;
    if (type == NEIGHBOR_ADVERTISEMENT) {
        const struct ipv6_address *in_frame = bytes_at(skb, body, sizeof *in_frame);
        if (!in_frame)
            return DROP_UNCHECKABLE_SOURCE;
        struct ipv6_address target = *in_frame;
        if (!owns_ipv6(pod, &target))
            return DROP_FORGED_ND;
    }
    return check_nd_options(skb, pod,
                            type == ROUTER_SOLICITATION ? body : body + sizeof(struct ipv6_address));
}

// RFC 4861 §4.1 and §4.3, and RFC 3590 §4.
INLINE bool may_be_unspecified(__u8 type) {
    return type == ROUTER_SOLICITATION || type == NEIGHBOR_SOLICITATION || type == MLD_REPORT ||
           type == MLD_DONE || type == MLD2_REPORT;
}

// RFC 7112 §5. Otherwise padding after the packet could pose as a header that is really in the next fragment.
INLINE bool defers_transport(struct __sk_buff *skb, const struct frame *frame) {
    if (frame->fragment != FIRST_FRAGMENT)
        return false;
    const struct ipv6_header *ip = bytes_at(skb, ETH_HLEN, sizeof *ip);
    return !ip || frame->transport >= ETH_HLEN + sizeof *ip + bpf_ntohs(ip->length);
}

INLINE int check_ipv6(struct __sk_buff *skb, const struct endpoint *pod, const struct frame *frame) {
    if (!frame->transport || defers_transport(skb, frame))
        return DROP_UNCHECKABLE_SOURCE;
    __u8 type = 0;
    if (frame->protocol == IPPROTO_ICMPV6 && frame->fragment != LATER_FRAGMENT) {
        const __u8 *icmp = bytes_at(skb, frame->transport, 1);
        if (!icmp)
            return DROP_UNCHECKABLE_SOURCE;
        type = *icmp;
    }
    if (is_unspecified(&frame->source_ip) ? !may_be_unspecified(type) : !owns_ipv6(pod, &frame->source_ip))
        return DROP_FORGED_IPV6;
    return type >= ROUTER_SOLICITATION && type <= ICMPV6_REDIRECT ? check_nd(skb, pod, frame, type) : NO_DROP;
}

// Some stacks take IP and ARP behind the SNAP header of RFC 1042 or 802.1H, where no check would look.
INLINE int check_llc(struct __sk_buff *skb, __be16 type) {
    if (bpf_ntohs(type) >= ETH_P_802_3_MIN && type != TYPE_JUMBO_LLC)
        return NO_DROP;
    const __be16 *snap = bytes_at(skb, ETH_HLEN, SNAP_HEADER_LENGTH);
    bool has_ethertype = snap && snap[0] == 0xaaaa && snap[1] == bpf_htons(0x0300) &&
                         (!snap[2] || snap[2] == bpf_htons(0x00f8));
    return has_ethertype ? DROP_UNCHECKABLE_SOURCE : NO_DROP;
}

VERIFIED_ALONE int check_source(struct __sk_buff *skb, const struct endpoint *pod,
                                const struct frame *frame) {
    if (!pod || !frame)
        return DROP_UNKNOWN_PORT;
    if (!same_mac(&frame->ethernet.source, &pod->mac))
        return DROP_FORGED_MAC;
    // On a plain layer-2 label the pods' IP addresses are their own affair.
    if (!pod->ipv4.count && !pod->ipv6.count)
        return NO_DROP;
    if (frame->ethernet.type == TYPE_IPV4)
        return check_ipv4(pod, frame);
    if (frame->ethernet.type == TYPE_IPV6)
        return check_ipv6(skb, pod, frame);
    return frame->ethernet.type == TYPE_ARP ? check_arp(skb, pod) : check_llc(skb, frame->ethernet.type);
}
