// Frames that a pod sends to its gateway. Those for another routed label are routed here, at the sender's
// node: the reply is routed at the other end, so a host that tracked them would see half a flow.
#pragma once
#include "directory.h"

INLINE int decrement_ttl(struct __sk_buff *skb, const struct frame *frame) {
    __u8 ttl = frame->ttl - 1;
    if (is_ipv6(frame))
        return bpf_skb_store_bytes(skb, ETH_HLEN + offsetof(struct ipv6_header, hop_limit), &ttl, 1,
                                   BPF_F_RECOMPUTE_CSUM);
    // The two changes cancel out in a checksum of the whole packet.
    return bpf_skb_store_bytes(skb, ETH_HLEN + offsetof(struct ipv4_header, ttl), &ttl, 1, 0)
               ?: bpf_l3_csum_replace(skb, ETH_HLEN + offsetof(struct ipv4_header, checksum),
                                      bpf_htons(frame->ttl << 8), bpf_htons(ttl << 8), 2);
}

// A datagram's fragments keep together, since the first must not be overtaken.
INLINE bool may_not_fit(const struct frame *frame, const struct gateway *in, const struct gateway *out) {
    return frame->size > out->mtu || (frame->fragment != WHOLE && out->mtu < in->mtu);
}

// Returns NO_DROP once the frame is in the destination's label, with the node's own MAC as its source.
VERIFIED_ALONE int route_packet(struct __sk_buff *skb, struct frame *frame, const struct gateway *in) {
    if (!frame || !in)
        return DROP_GATEWAY_DOWN;
    const struct subnet *to = frame->transport ? find_subnet(frame, &frame->destination_ip) : NULL;
    const struct subnet *from = to ? find_subnet(frame, &frame->source_ip) : NULL;
    if (!to || !from || from->label != frame->label)
        return hand_to_host(skb, in, 0);
    if (!may_meet(from, to))
        return DROP_LABELS_APART;
    if (is_hosts_address(to, &frame->destination_ip))
        return hand_to_host(skb, in, 0);
    const struct gateway *out = find_gateway(to->label);
    if (!out)
        return DROP_GATEWAY_DOWN;

    frame->label = to->label;
    struct binding_key key = {
        .label = to->label, .address = frame->destination_ip, .is_ipv6 = is_ipv6(frame)};
    const struct binding *next = bpf_map_lookup_elem(&bindings, &key);
    // The host resolves, fragments and reports errors, and the mark keeps its conntrack out of it.
    if (!next)
        return drop_if_complete(frame, DROP_UNKNOWN_ADDRESS) ?: hand_to_host(skb, in, UNTRACKED_MARK);
    if (frame->ttl <= 1 || may_not_fit(frame, in, out))
        return hand_to_host(skb, in, UNTRACKED_MARK);
    frame->ethernet.destination = next->mac;
    frame->ethernet.source = out->node_mac;
    if (bpf_skb_store_bytes(skb, 0, &frame->ethernet, 2 * ETH_ALEN, 0) || decrement_ttl(skb, frame))
        return DROP_REWRITE_FAILED;
    return NO_DROP;
}
