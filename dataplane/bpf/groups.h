// Who is to get an IP multicast frame (RFC 6325 §4.5.5, RFC 4541 §2.1).
#pragma once
#include "nd-message.h"

enum igmp_type {
    IGMPV1_REPORT = 0x12,
    IGMPV2_REPORT = 0x16,
    IGMPV2_LEAVE = 0x17,
    IGMPV3_REPORT = 0x22,
};

#define MLD_QUERY 130
#define MULTICAST_ROUTER_ADVERTISEMENT 151
#define ALL_PIM_ROUTERS 0x0d

enum group_message { NO_MESSAGE, LISTENER_MESSAGE, ROUTER_MESSAGE };

// A group's packet to any other MAC is flooded like the rest of that MAC's frames.
INLINE bool is_ip_multicast(const struct frame *frame) {
    const __be16 *mac = frame->ethernet.destination.words;
    if (frame->ethernet.type == TYPE_IPV6)
        return mac[0] == bpf_htons(0x3333) && is_multicast(&frame->destination_ip);
    return frame->ethernet.type == TYPE_IPV4 && mac[0] == bpf_htons(0x0100) &&
           (mac[1] & bpf_htons(0xff80)) == bpf_htons(0x5e00) &&
           bpf_ntohl(frame->destination_ip.words[0]) >> 28 == 0xe;
}

// 224.0.0.0/24, and ff00:: to ff02::/16.
INLINE bool is_control_group(const struct frame *frame) {
    __u32 first = bpf_ntohl(frame->destination_ip.words[0]);
    return frame->ethernet.type == TYPE_IPV6 ? first >> 16 <= 0xff02 : first >> 8 == 0xe00000;
}

// IGMP of an unknown type counts as a router's, so that it is flooded.
INLINE int read_group_message(struct __sk_buff *skb, const struct frame *frame) {
    if (!frame->transport || frame->fragment != WHOLE)
        return NO_MESSAGE;
    if (frame->protocol == IPPROTO_PIM)
        return is_control_group(frame) && frame->ethernet.destination.words[2] == bpf_htons(ALL_PIM_ROUTERS)
                   ? ROUTER_MESSAGE
                   : NO_MESSAGE;
    bool ipv6 = frame->ethernet.type == TYPE_IPV6;
    if (frame->protocol != (ipv6 ? IPPROTO_ICMPV6 : IPPROTO_IGMP))
        return NO_MESSAGE;
    const __u8 *in_frame = bytes_at(skb, frame->transport, 1);
    if (!in_frame)
        return NO_MESSAGE;
    __u8 type = *in_frame;
    if (!ipv6)
        return type == IGMPV1_REPORT || type == IGMPV2_REPORT || type == IGMPV2_LEAVE || type == IGMPV3_REPORT
                   ? LISTENER_MESSAGE
                   : ROUTER_MESSAGE;
    if (type == MLD_REPORT || type == MLD_DONE || type == MLD2_REPORT)
        return LISTENER_MESSAGE;
    return type == MLD_QUERY || type == MULTICAST_ROUTER_ADVERTISEMENT ? ROUTER_MESSAGE : NO_MESSAGE;
}

// Takes a frame whose offsets are still as parsed, and returns the kind of message that it is.
VERIFIED_ALONE int choose_audience(struct __sk_buff *skb, struct frame *frame) {
    if (!frame || !is_ip_multicast(frame))
        return NO_MESSAGE;
    int message = read_group_message(skb, frame);
    if (message == LISTENER_MESSAGE)
        frame->audience = ROUTERS;
    else if (message == NO_MESSAGE && !is_control_group(frame))
        frame->audience = LISTENERS;
    return message;
}

// A port that the agent has not given a filter gets everything.
VERIFIED_ALONE int is_wanted_on(const struct frame *frame, __u32 ifindex) {
    if (!frame || frame->audience == EVERYONE)
        return true;
    struct snooped_port port = {.ifindex = ifindex, .label = frame->label};
    const struct port_filter *filter = bpf_map_lookup_elem(&port_filters, &port);
    if (!filter || (frame->ethernet.type == TYPE_IPV6 ? filter->ipv6_router : filter->ipv4_router))
        return true;
    if (frame->audience == ROUTERS)
        return false;
    struct listener key = {.ifindex = ifindex, .label = frame->label, .mac = frame->ethernet.destination};
    return filter->flooded || bpf_map_lookup_elem(&listeners, &key);
}

// Null if the tree is not pruned by group, or the frame is for everyone.
INLINE const struct branches *find_group_branches(__u16 root, const struct frame *frame) {
    if (frame->audience == EVERYONE)
        return NULL;
    struct group_key key = {.label = frame->label, .root = root, .mac = frame->ethernet.destination};
    const struct branches *found =
        frame->audience == LISTENERS ? bpf_map_lookup_elem(&group_branches, &key) : NULL;
    if (found)
        return found;
    key.mac = (struct mac){{0, 0, frame->ethernet.type}};
    found = bpf_map_lookup_elem(&group_branches, &key);
    if (found)
        return found;
    key = (struct group_key){.label = UNPRUNED, .root = root};
    return bpf_map_lookup_elem(&group_branches, &key);
}

// The verdict on a flood that reached no one. A report has done its work once the agent has seen it.
INLINE int unheard(const struct frame *frame, int otherwise) {
    return frame->audience == EVERYONE ? otherwise : frame->audience == ROUTERS ? CONSUMED : DROP_NO_LISTENER;
}
