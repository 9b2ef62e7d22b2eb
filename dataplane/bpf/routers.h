// Which stations are IPv6 routers. The directory does not say, and a host that gets a Neighbor Advertisement
// without the Router flag stops using that router (RFC 4861 §7.2.5).
#pragma once
#include "gateway.h"
#include "nd-message.h"

INLINE bool is_router(__u32 label, const struct mac *mac) {
    struct station_key key = {.label = label, .mac = *mac};
    return gateway_with_mac(label, mac) || bpf_map_lookup_elem(&routers, &key);
}

VERIFIED_ALONE int note_router(const struct frame *frame, const struct nd_message *nd) {
    if (!frame || !nd || nd->malformed || nd->header.type == NEIGHBOR_SOLICITATION)
        return 0;
    struct station_key key = {.label = frame->label, .mac = frame->ethernet.source};
    __u8 present = true;
    if (nd->header.type == NEIGHBOR_ADVERTISEMENT && !(nd->header.flags & NA_ROUTER))
        bpf_map_delete_elem(&routers, &key);
    else if (!bpf_map_lookup_elem(&routers, &key) && bpf_map_update_elem(&routers, &key, &present, BPF_ANY))
        count(DROP_ROUTER_TABLE_FULL);
    return 0;
}

// Takes a frame that is still encapsulated.
VERIFIED_ALONE int note_remote_router(struct __sk_buff *skb, const struct frame *frame) {
    struct nd_message nd = {};
    return read_nd(skb, frame, &nd) ? note_router(frame, &nd) : 0;
}
