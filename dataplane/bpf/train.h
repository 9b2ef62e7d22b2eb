// A sender's 64 KiB of TCP arrive as a train of frames with the same headers. The look-ups for the first
// serve the next few, for so short a time that those could as well have arrived with it.
#pragma once
#include "trill-header.h"

#define TRAIN_NS 20000

// All that the look-ups go by.
struct headers {
    __u32 ifindex;
    __u32 label;
    struct ethernet outer;
    struct trill_header trill;
    struct mac destination;
    struct mac source;
} __attribute__((aligned(8)));

struct train {
    struct headers headers;
    __u64 until;
    // The interface of the pod that it is for.
    __u32 pod;
};

_Static_assert(sizeof(struct headers) == 40, "it is compared as five words, so it must have no padding");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct train);
} trains SEC(".maps");

INLINE bool is_on(const struct train *train, const struct headers *headers, __u64 now) {
    const __u64 *a = (const __u64 *)&train->headers, *b = (const __u64 *)headers;
    return now < train->until &&
           !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]) | (a[4] ^ b[4]));
}
