// Forwarding a native frame that has been admitted, from a pod or from a LAN (RFC 6325 §4.6.1).
#pragma once
#include "arp-replies.h"
#include "destination.h"
#include "flooding.h"
#include "nd-replies.h"
#include "routing.h"
#include "service-replies.h"
#include "snooping.h"
#include "trees.h"

INLINE int ingress_on_tree(struct __sk_buff *skb, const struct settings *self, const struct frame *frame) {
    if (!self->nickname || !self->ingress_roots.count)
        return DROP_NO_RECIPIENT;
    __u32 index = choose(frame, self, self->ingress_roots.count, MAX_INGRESS_ROOTS);
    struct encapsulation wrap = {};
    describe_encapsulation(&wrap, frame, self, self->ingress_roots.at[index], TRILL_MULTI_DESTINATION);
    return send_on_tree(skb, self, frame, &wrap, 0);
}

INLINE int flood(struct __sk_buff *skb, const struct settings *self, struct frame *frame,
                 const struct origin *origin) {
    if (choose_audience(skb, frame))
        snoop(skb, frame->label);
    int verdict = limit_flood(skb, frame, origin);
    if (verdict)
        return verdict;
    int reached_stations = flood_stations(skb, frame, skb->ifindex);
    verdict = ingress_on_tree(skb, self, frame);
    if (verdict != DROP_NO_RECIPIENT)
        return verdict;
    return reached_stations ? CONSUMED : unheard(frame, verdict);
}

// Once this port has stopped serving the LAN, a flood finds the RBridge that has taken over.
INLINE int forward_to_lan(struct __sk_buff *skb, const struct frame *frame, const struct destination *to) {
    int verdict = send_to_lan(skb, frame, to->ifindex, to->vlan);
    return verdict == DROP_NOT_FORWARDER || verdict == DROP_PERMISSION_EXPIRED ? NO_DROP : verdict;
}

// Returns NO_DROP if the frame has to be flooded instead. A `tracked` one has passed the host's conntrack.
INLINE int forward_known(struct __sk_buff *skb, const struct settings *self, const struct frame *frame,
                         const struct origin *origin, bool tracked) {
    struct destination to = {};
    int whereabouts = locate(self, frame, &to);
    if (to.ifindex == skb->ifindex && to.vlan == frame->vlan && whereabouts != MAYBE_ON_LAN)
        return DROP_SAME_PORT;
    const struct gateway *gateway = is_here(whereabouts) && !tracked ? awaiting_gateway(skb, frame) : NULL;
    if (gateway)
        return hand_to_host(skb, gateway, REPLY_MARK);
    switch (whereabouts) {
    case ATTACHED:
        return deliver_attached(skb, frame, to.ifindex, to.mtu);
    case BEHIND_POD:
        return deliver_through_veth(skb, frame, to.ifindex);
    case BEHIND_SOME_PORT:
        return limit_flood(skb, frame, origin)
                   ?: flood_stations(skb, frame, skb->ifindex) ? CONSUMED
                                                               : DROP_NO_RECIPIENT;
    case ON_LAN:
        return forward_to_lan(skb, frame, &to);
    case BEHIND_ABSENT_PORT:
        return DROP_PORT_ABSENT;
    case MAYBE_ON_LAN:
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

// Returns NO_DROP for a frame that is to be forwarded like any other.
INLINE int intercept_resolution(struct __sk_buff *skb, const struct settings *self,
                                const struct frame *frame) {
    if (frame->ethernet.type == TYPE_ARP || frame->ethernet.type == TYPE_RARP)
        return intercept_arp(skb, self, frame);
    if (is_icmpv6(frame))
        return intercept_nd(skb, self, frame);
    return hides_transport(frame) ? DROP_UNCHECKABLE_SOURCE : NO_DROP;
}
