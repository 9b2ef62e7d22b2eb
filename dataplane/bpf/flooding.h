// Copying a native frame to a label's pods and LANs on this node.
#pragma once
#include "delivery.h"
#include "groups.h"
#include "lans.h"

// Like those below, returns whether the frame was for anyone here besides the sender.
VERIFIED_ALONE int offer_to_pod(struct __sk_buff *skb, const struct frame *frame, __u32 ifindex,
                                __u32 sender) {
    if (!frame || ifindex == sender || !is_wanted_on(frame, ifindex))
        return false;
    conclude_copy(skb, copy_to_pod(skb, frame->label, ifindex));
    return true;
}

// The verifier follows every turn of a loop, so two short ones cost it far less than a long one.
#define PODS_AT_ONCE 16

VERIFIED_ALONE int offer_to_pods(struct __sk_buff *skb, const struct frame *frame, const struct members *pods,
                                 __u32 run, __u32 sender) {
    __u32 first = run % (MAX_LABEL_ENDPOINTS / PODS_AT_ONCE) * PODS_AT_ONCE;
    int reached = false;
    for (__u32 i = 0; pods && i < PODS_AT_ONCE && first + i < pods->endpoints.count; i++)
        reached |= offer_to_pod(skb, frame, pods->endpoints.at[first + i], sender);
    return reached;
}

VERIFIED_ALONE int flood_pods(struct __sk_buff *skb, const struct frame *frame, __u32 sender) {
    const struct members *pods = frame ? bpf_map_lookup_elem(&members, &frame->label) : NULL;
    int reached = false;
    for (__u32 at = 0; pods && at < MAX_LABEL_ENDPOINTS && at < pods->endpoints.count; at += PODS_AT_ONCE)
        reached |= offer_to_pods(skb, frame, pods, at / PODS_AT_ONCE, sender);
    return reached;
}

// A frame that was routed may leave by the port that it came by, in another VLAN.
VERIFIED_ALONE int offer_to_lan(struct __sk_buff *skb, const struct frame *frame, const struct port_vlan *lan,
                                __u32 sender) {
    if (!frame || !lan || (lan->ifindex == sender && lan->vlan == frame->vlan) ||
        !is_wanted_on(frame, lan->ifindex))
        return false;
    conclude_copy(skb, copy_to_lan(skb, frame, lan->ifindex, lan->vlan));
    return true;
}

// `sender` is the interface that the frame came by, or 0 if it was decapsulated.
VERIFIED_ALONE int flood_stations(struct __sk_buff *skb, const struct frame *frame, __u32 sender) {
    if (!frame)
        return false;
    int reached = flood_pods(skb, frame, sender);
    const struct lans *lans = bpf_map_lookup_elem(&label_lans, &frame->label);
    for (__u32 i = 0; lans && i < MAX_UPLINKS && i < lans->ports.count; i++)
        reached |= offer_to_lan(skb, frame, &lans->ports.at[i], sender);
    return reached;
}
