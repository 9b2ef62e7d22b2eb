// Receipt of a native frame (RFC 6325 §4.6.1).
#pragma once
#include "arp-replies.h"
#include "destination.h"
#include "from-host.h"
#include "nd-replies.h"
#include "routing.h"
#include "service-replies.h"
#include "source-check.h"
#include "trees.h"

INLINE int ingress_on_tree(struct __sk_buff *skb, const struct settings *self, const struct frame *frame) {
    if (!self->nickname || !self->ingress_roots.count)
        return DROP_NO_RECIPIENT;
    __u32 index = choose(frame, self, self->ingress_roots.count, MAX_INGRESS_ROOTS);
    struct encapsulation wrap = {};
    describe_encapsulation(&wrap, frame, self, self->ingress_roots.at[index], TRILL_MULTI_DESTINATION);
    return send_on_tree(skb, self, frame, &wrap, 0);
}

INLINE int flood(struct __sk_buff *skb, const struct settings *self, const struct frame *frame) {
    int reached_pods = flood_pods(skb, frame->label, skb->ifindex);
    int verdict = ingress_on_tree(skb, self, frame);
    return verdict == DROP_NO_RECIPIENT && reached_pods ? CONSUMED : verdict;
}

// Returns NO_DROP if the frame has to be flooded instead. A `tracked` one has passed the host's conntrack.
INLINE int forward_known(struct __sk_buff *skb, const struct settings *self, const struct frame *frame,
                         bool tracked) {
    struct destination to = {};
    int whereabouts = locate(self, frame, &to);
    if (to.ifindex == skb->ifindex)
        return DROP_SAME_PORT;
    const struct gateway *gateway = is_here(whereabouts) && !tracked ? awaiting_gateway(skb, frame) : NULL;
    if (gateway)
        return hand_to_host(skb, gateway, REPLY_MARK);
    switch (whereabouts) {
    case ATTACHED:
        return deliver_attached(skb, frame, to.ifindex, to.mtu);
    case BEHIND_POD:
        return deliver_through_veth(skb, frame, to.ifindex);
    case BEHIND_SOME_POD:
        return flood_pods(skb, frame->label, skb->ifindex) ? CONSUMED : DROP_NO_RECIPIENT;
    case BEHIND_ABSENT_PORT:
        return DROP_PORT_ABSENT;
    case UNKNOWN:
        return drop_if_complete(frame, DROP_UNKNOWN_UNICAST);
    }

    __u16 egress = to.nickname;
    const struct route *route = bpf_map_lookup_elem(&routes, &egress);
    if (!route || !self->nickname)
        return drop_if_complete(frame, DROP_NO_ROUTE);
    struct encapsulation wrap = {};
    describe_encapsulation(&wrap, frame, self, egress, 0);
    return send_unicast(skb, self, frame, &wrap, choose_next_hop(route, frame, self));
}

// Returns NO_DROP for a frame that is to be switched, in whichever label it is in by then.
INLINE int route_if_asked(struct __sk_buff *skb, struct frame *frame) {
    if (frame->transport && may_be_noted(&frame->source_ip, &frame->destination_ip))
        forget_flow(skb, frame);
    const struct gateway *gateway = gateway_with_mac(frame->label, &frame->ethernet.destination);
    return gateway ? route_packet(skb, frame, gateway) : NO_DROP;
}

INLINE int receive_native(struct __sk_buff *skb) {
    __u32 ifindex = skb->ifindex, only = 0;
    const struct settings *self = bpf_map_lookup_elem(&settings, &only);
    const struct endpoint *pod = bpf_map_lookup_elem(&endpoints, &ifindex);
    if (!self || !pod)
        return DROP_UNKNOWN_PORT;

    struct frame frame = {.label = pod->label};
    int verdict = parse_native(skb, &frame) ?: check_admissible(skb, &frame.ethernet);
    if (!verdict && pod->source_check)
        verdict = check_source(skb, pod, &frame);
    verdict = verdict ?: check_place(self, &frame, ifindex);
    if (verdict)
        return verdict;
    if (!same_mac(&frame.ethernet.source, &pod->mac))
        learn_local(self, &frame, ifindex);

    if (frame.ethernet.type == TYPE_ARP || frame.ethernet.type == TYPE_RARP)
        verdict = intercept_arp(skb, self, &frame);
    else if (is_icmpv6(&frame))
        verdict = intercept_nd(skb, self, &frame);
    else if (hides_transport(&frame))
        verdict = DROP_UNCHECKABLE_SOURCE;
    if (verdict)
        return verdict;

    __u32 mark = skb->mark & HOST_MARK_MASK;
    verdict = pod->host ? admit_from_host(skb, self, &frame, mark) : route_if_asked(skb, &frame);
    if (!verdict && !is_group(&frame.ethernet.destination))
        verdict = forward_known(skb, self, &frame, pod->host && mark != UNTRACKED_MARK);
    return verdict ?: flood(skb, self, &frame);
}
