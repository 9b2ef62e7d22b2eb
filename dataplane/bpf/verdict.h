// What becomes of a frame. Functions return a drop reason, one of the outcomes below, or NO_DROP to go on.
#pragma once
#include "layout.h"

enum outcome {
    NOT_OURS = -1,
    REDIRECTED = -2,
    // Copies went out, and the original has no more use.
    CONSUMED = -3,
};

// The verifier checks a global function once, and not along every path that calls it. In return it takes
// each pointer argument to be possibly null, so such a function begins by ruling that out.
#define VERIFIED_ALONE __attribute__((noinline))

INLINE void count(__u32 reason) {
    __u64 *counter = bpf_map_lookup_elem(&drops, &reason);
    if (counter)
        *counter += 1;
}

// Every program ends here.
INLINE int conclude(int verdict) {
    if (verdict == REDIRECTED)
        return TC_ACT_REDIRECT;
    // Unlike TC_ACT_OK, this lets the next tc program see the frame.
    if (verdict == NOT_OURS)
        return TC_ACT_UNSPEC;
    if (verdict > 0)
        count(verdict);
    return TC_ACT_SHOT;
}

// Ends one copy of a flooded frame, while the others go on.
INLINE void conclude_copy(int verdict) {
    if (verdict > 0)
        count(verdict);
}

INLINE int send_copy(struct __sk_buff *skb, __u32 ifindex) {
    return bpf_clone_redirect(skb, ifindex, 0) ? DROP_COPY_FAILED : NO_DROP;
}

INLINE int redirect(__u32 ifindex) {
    bpf_redirect(ifindex, 0);
    return REDIRECTED;
}
