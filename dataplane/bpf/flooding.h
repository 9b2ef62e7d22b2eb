// Copying a native frame to a label's pods and LANs on this node.
#pragma once
#include "delivery.h"
#include "lans.h"

// Like the two below, returns whether the label has anyone here besides the sender.
VERIFIED_ALONE int flood_pods(struct __sk_buff *skb, __u32 label, __u32 sender) {
    const struct members *pods = bpf_map_lookup_elem(&members, &label);
    if (!pods)
        return false;
    for (__u32 i = 0; i < MAX_LABEL_ENDPOINTS && i < pods->endpoints.count; i++)
        if (pods->endpoints.at[i] != sender)
            conclude_copy(copy_to_pod(skb, label, pods->endpoints.at[i]));
    return pods->endpoints.count > 1 || pods->endpoints.at[0] != sender;
}

// A frame that was routed may leave by the port that it came by, in another VLAN.
VERIFIED_ALONE int offer_to_lan(struct __sk_buff *skb, const struct frame *frame, const struct port_vlan *lan,
                                __u32 sender) {
    if (!frame || !lan || (lan->ifindex == sender && lan->vlan == frame->vlan))
        return false;
    conclude_copy(copy_to_lan(skb, frame, lan->ifindex, lan->vlan));
    return true;
}

// `sender` is the interface that the frame came by, or 0 if it was decapsulated.
VERIFIED_ALONE int flood_stations(struct __sk_buff *skb, const struct frame *frame, __u32 sender) {
    if (!frame)
        return false;
    int reached = flood_pods(skb, frame->label, sender);
    const struct lans *lans = bpf_map_lookup_elem(&label_lans, &frame->label);
    for (__u32 i = 0; lans && i < MAX_UPLINKS && i < lans->ports.count; i++)
        reached |= offer_to_lan(skb, frame, &lans->ports.at[i], sender);
    return reached;
}
