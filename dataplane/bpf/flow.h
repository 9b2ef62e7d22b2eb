// Keeps each flow on one of several equal paths or trees (RFC 6325 Appendix C).
#pragma once
#include "frame.h"

INLINE __u64 mix(__u64 hash, __u32 high, __u32 low) {
    hash = (hash ^ ((__u64)high << 32 | low)) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 29;
}

// With one salt everywhere, the flows that took one branch at this hop would all agree at the next too.
VERIFIED_ALONE __u32 flow_hash(const struct frame *frame, __u32 salt) {
    if (!frame)
        return 0;
    const __be16 *to = frame->ethernet.destination.words, *from = frame->ethernet.source.words;
    __u64 hash = mix(0, frame->label, salt);
    hash = mix(hash, (__u32)to[0] << 16 | to[1], (__u32)to[2] << 16 | from[0]);
    hash = mix(hash, 0, (__u32)from[1] << 16 | from[2]);
    for (int word = 0; word < 4; word++)
        hash = mix(hash, frame->source_ip.words[word], frame->destination_ip.words[word]);
    // Only the first fragment has ports, so no fragment's are used.
    if (frame->fragment == WHOLE)
        hash = mix(hash, frame->protocol, (__u32)frame->ports[0] << 16 | frame->ports[1]);
    return mix(hash, 0, salt) >> 32;
}

// An index below `choices`. The mask only shows the verifier that it is below `capacity`, a power of two.
INLINE __u32 choose(const struct frame *frame, const struct settings *self, __u32 choices, __u32 capacity) {
    __u64 index = choices > 1 ? (__u64)flow_hash(frame, self->flow_salt) * choices >> 32 : 0;
    return index & (capacity - 1);
}

_Static_assert(!(MAX_NEXT_HOPS & (MAX_NEXT_HOPS - 1)) && !(MAX_INGRESS_ROOTS & (MAX_INGRESS_ROOTS - 1)),
               "choose() needs powers of two");
