// Adding and removing the headers, in ways that keep the kernel able to segment and checksum the frame.
#pragma once
#include "trill-header.h"

// How many bytes of `struct encapsulation` go on the wire, with the bound that the verifier asks for.
INLINE __u64 wire_length(const struct encapsulation *wrap) {
    __u64 length = wrap->overhead + INNER_MACS_LENGTH - ETH_HLEN;
    asm volatile("" : "+r"(length));
    return length <= offsetof(struct encapsulation, overhead) ? length : 0;
}

// Copies the headers that `parse_encapsulated` read, so that they can be put back once removed.
INLINE int save_encapsulation(struct __sk_buff *skb, struct encapsulation *wrap) {
    __u64 length = wire_length(wrap);
    return !length || bpf_skb_load_bytes(skb, ETH_HLEN, wrap, length) ? DROP_TRUNCATED : NO_DROP;
}

// Leaves `outer_length` bytes at the front for the outer header. To the kernel the frame is still IP, with
// a long link header that it copies to every segment.
INLINE int encapsulate(struct __sk_buff *skb, const struct encapsulation *wrap, __u32 outer_length) {
    __u64 length = wire_length(wrap);
    if (!length || bpf_skb_change_head(skb, wrap->overhead + outer_length - ETH_HLEN, 0) ||
        bpf_skb_store_bytes(skb, outer_length, wrap, length, 0))
        return DROP_REWRITE_FAILED;
    return NO_DROP;
}

// No helper sets skb->protocol, but popping a VLAN tag reads it from the frame. The first tag pushed lives
// in metadata, and the second moves it into the frame.
INLINE bool push_tag_into_frame(struct __sk_buff *skb) {
    return (skb->vlan_present || !bpf_skb_vlan_push(skb, TYPE_VLAN, 0)) &&
           !bpf_skb_vlan_push(skb, TYPE_VLAN, 0);
}

// Each call clears the tag in metadata, and moves the next one there from the frame.
INLINE bool pop_tags(struct __sk_buff *skb, __u32 in_frame) {
    for (__u32 popped = 0; popped <= in_frame && popped <= MAX_OVERHEAD / TAG_LENGTH + 1; popped++)
        if (bpf_skb_vlan_pop(skb))
            return false;
    return true;
}

INLINE bool write_ethernet(struct __sk_buff *skb, const struct ethernet *ethernet, __be16 type) {
    struct ethernet header = {ethernet->destination, ethernet->source, type};
    return !bpf_skb_store_bytes(skb, 0, &header, sizeof header, 0);
}

// bpf_skb_adjust_room takes only what skb->protocol calls IP, with a whole IP header left over.
INLINE bool cut_before_ip(struct __sk_buff *skb, const struct frame *frame, __u32 overhead) {
    return write_ethernet(skb, &frame->ethernet, frame->ethernet.type) && push_tag_into_frame(skb) &&
           pop_tags(skb, 1) &&
           !bpf_skb_adjust_room(skb, -(__s32)overhead, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO);
}

// Slower, but for any payload of any length: the overhead is a multiple of four bytes, so it is rewritten
// as VLAN tags and popped. A payload that itself begins with a tag is disguised until that is done.
INLINE bool cut_as_tags(struct __sk_buff *skb, const struct frame *frame, __u32 overhead) {
    __be16 type = frame->ethernet.type;
    bool disguised = type == TYPE_VLAN || type == TYPE_SERVICE_VLAN;
    if (!write_ethernet(skb, &frame->ethernet, TYPE_VLAN))
        return false;
    for (__u32 at = TAG_LENGTH; at <= MAX_OVERHEAD && at <= overhead; at += TAG_LENGTH) {
        __be16 next = at < overhead ? TYPE_VLAN : disguised ? TYPE_TRILL : type;
        if (bpf_skb_store_bytes(skb, INNER_MACS_LENGTH + at, &next, sizeof next, BPF_F_RECOMPUTE_CSUM))
            return false;
    }
    if (!push_tag_into_frame(skb) || !pop_tags(skb, overhead / TAG_LENGTH + 1))
        return false;
    // As bpf_skb_adjust_room does: no device has vouched for the checksums inside a TRILL frame.
    bpf_csum_level(skb, BPF_CSUM_LEVEL_RESET);
    return !disguised || write_ethernet(skb, &frame->ethernet, type);
}

// Also removes any outer tag.
VERIFIED_ALONE int decapsulate(struct __sk_buff *skb, const struct frame *frame, __u32 overhead) {
    if (!frame)
        return DROP_REWRITE_FAILED;
    // The kernel will not resize an SCTP frame that is still to be segmented.
    bool plain_ip = frame->transport && frame->protocol != IPPROTO_SCTP;
    bool done = plain_ip ? cut_before_ip(skb, frame, overhead) : cut_as_tags(skb, frame, overhead);
    return done ? NO_DROP : DROP_REWRITE_FAILED;
}
