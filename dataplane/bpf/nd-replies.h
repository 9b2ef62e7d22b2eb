// A station's Neighbor Discovery, checked against the directory and answered from it (RFC 8302 §4.4).
#pragma once
#include "resolution.h"
#include "routers.h"

struct advertisement {
    // Aligns the IP header, and is not sent.
    __u16 unused;
    struct ethernet ethernet;
    struct ipv6_header ip;
    struct nd_header header;
    struct nd_option option;
};

// RFC 4861 §7.2.4. We speak as the target and not as its proxy (RFC 8302 §4.4, item a.1), so the reply has
// the target's source address and the Override flag.
VERIFIED_ALONE int advertise(struct __sk_buff *skb, const struct frame *frame, const struct nd_message *nd,
                             const struct binding *target) {
    if (!frame || !nd || !target)
        return DROP_REWRITE_FAILED;
    const __u32 length = sizeof(struct nd_header) + sizeof(struct nd_option);
    __u8 flags = NA_OVERRIDE | (is_router(frame->label, &target->mac) ? NA_ROUTER : 0);
    struct advertisement reply = {
        .ethernet = {nd->mac, target->mac, TYPE_IPV6},
        .ip = {bpf_htonl(6 << 28), bpf_htons(length), IPPROTO_ICMPV6, ND_HOP_LIMIT, nd->header.target,
               frame->source_ip},
        .header = {.type = NEIGHBOR_ADVERTISEMENT, .flags = flags, .target = nd->header.target},
        .option = {TARGET_LINK_ADDRESS, 1, target->mac},
    };
    bool defence = is_unspecified(&frame->source_ip);
    if (defence) {
        reply.ethernet.destination = (struct mac){{0x3333, 0, bpf_htons(1)}};
        reply.ip.destination = (struct ipv6_address){{bpf_htonl(0xff020000), 0, 0, bpf_htonl(1)}};
    } else {
        reply.header.flags |= NA_SOLICITED;
    }
    __u32 sum = pseudo_header_sum(&reply.ip.source, &reply.ip.destination, length);
    reply.header.checksum = checksum_of(add_to_sum(sum, &reply.header, length));
    // The kernel will not trim a frame to less than its headers, so extension headers have to go first.
    __s32 extensions = frame->transport - frame->payload - IPV6_HEADER_LENGTH;
    if (extensions && bpf_skb_adjust_room(skb, -extensions, BPF_ADJ_ROOM_NET, 0))
        return DROP_REWRITE_FAILED;
    return send_reply(skb, frame, &reply.ethernet, ETH_HLEN + IPV6_HEADER_LENGTH + length,
                      defence ? REPLY_ND_DEFENCE : REPLY_ND);
}

// Only the target can sign an answer (RFC 8302 §4.1). A nonce alone does not make duplicate address detection
// SEND: Linux adds one to every such probe, to recognise its own (RFC 7527 §4).
INLINE bool is_send(const struct frame *frame, const struct nd_message *nd) {
    return nd->is_signed || (nd->has_nonce && !is_unspecified(&frame->source_ip));
}

INLINE int answer_solicitation(struct __sk_buff *skb, const struct frame *frame,
                               const struct nd_message *nd) {
    if (is_send(frame, nd))
        return NO_DROP;
    struct binding target = {};
    if (nd->malformed || !find_ipv6_binding(frame->label, &nd->header.target, &target))
        return drop_if_complete(frame, DROP_UNANSWERABLE_NS);
    if (is_askers_own(&target, frame, &nd->mac))
        return DROP_OWN_ADDRESS;
    return may_answer(frame, &target) ? advertise(skb, frame, nd, &target) : NO_DROP;
}

INLINE bool claims_anothers(const struct settings *self, const struct frame *frame,
                            const struct nd_message *nd) {
    if (nd->header.type == ROUTER_ADVERTISEMENT)
        return false;
    const struct ipv6_address *claimed =
        nd->header.type == NEIGHBOR_ADVERTISEMENT ? &nd->header.target : &frame->source_ip;
    struct binding binding = {};
    return find_ipv6_binding(frame->label, claimed, &binding) && contradicts(self, &binding, &nd->mac);
}

// A forged advertisement could lie beyond the extension headers that were read.
INLINE bool hides_transport(const struct frame *frame) {
    return !frame->transport && frame->ethernet.type == TYPE_IPV6 &&
           frame->size >= IPV6_HEADER_LENGTH + MAX_EXTENSION_HEADERS * ND_UNIT;
}

// Returns NO_DROP for a frame that is to be forwarded like any other.
VERIFIED_ALONE int intercept_nd(struct __sk_buff *skb, const struct settings *self,
                                const struct frame *frame) {
    if (!self || !frame)
        return DROP_UNKNOWN_PORT;
    struct nd_message nd = {};
    if (!read_nd(skb, frame, &nd))
        return NO_DROP;
    if (claims_anothers(self, frame, &nd))
        return DROP_FORGED_BINDING;
    if (nd.header.type == NEIGHBOR_SOLICITATION)
        return answer_solicitation(skb, frame, &nd);
    note_router(frame, &nd);
    // The answer to SEND's duplicate address detection lacks the flag too, but echoes a nonce (RFC 3971
    // §5.3.2).
    bool unsolicited =
        nd.header.type == NEIGHBOR_ADVERTISEMENT && !(nd.header.flags & NA_SOLICITED) && !nd.has_nonce;
    return unsolicited ? drop_if_complete(frame, DROP_UNSOLICITED_NA) : NO_DROP;
}
