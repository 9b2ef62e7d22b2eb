// Keeps each flow on one of several equal paths or trees (RFC 6325 Appendix C).
#pragma once
#include "frame.h"

INLINE __u64 mix(__u64 hash, __u32 high, __u32 low) {
    hash = (hash ^ ((__u64)high << 32 | low)) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 29;
}

// With one salt everywhere, the flows that took one branch at this hop would all agree at the next too.
VERIFIED_ALONE __u32 flow_hash(const struct frame *frame, __u32 ports, __u32 salt) {
    if (!frame)
        return 0;
    const __be16 *to = frame->ethernet.destination.words, *from = frame->ethernet.source.words;
    __u64 hash = mix(0, frame->label, salt);
    hash = mix(hash, (__u32)to[0] << 16 | to[1], (__u32)to[2] << 16 | from[0]);
    hash = mix(hash, 0, (__u32)from[1] << 16 | from[2]);
    for (int word = 0; word < 4; word++)
        hash = mix(hash, frame->source_ip.words[word], frame->destination_ip.words[word]);
    hash = mix(hash, frame->fragment == WHOLE ? frame->protocol : 0, ports);
    return mix(hash, 0, salt) >> 32;
}

// An index below `choices`. A run of `choices` consecutive ports shares one hash and takes the choices in
// turn from there, so a range of ports splits evenly. Any other two flows still choose independently.
INLINE __u32 choose(const struct frame *frame, const struct settings *self, __u32 choices, __u32 capacity) {
    if (choices < 2)
        return 0;
    // Only the first fragment has ports, so no fragment's are used.
    __u32 from = frame->fragment == WHOLE ? bpf_ntohs(frame->ports[0]) : 0;
    __u32 to = frame->fragment == WHOLE ? bpf_ntohs(frame->ports[1]) : 0;
    __u64 hash = flow_hash(frame, from / choices << 16 | to / choices, self->flow_salt);
    // The mask only shows the verifier that the index is below `capacity`, a power of two.
    return ((hash * choices >> 32) + from + to) % choices & (capacity - 1);
}

_Static_assert(!(MAX_NEXT_HOPS & (MAX_NEXT_HOPS - 1)) && !(MAX_INGRESS_ROOTS & (MAX_INGRESS_ROOTS - 1)),
               "choose() needs powers of two");
