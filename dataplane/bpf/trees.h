// Replication on distribution trees (RFC 6325 §4.5).
#pragma once
#include "groups.h"
#include "transmit.h"

// A frame's head can grow but not shrink, so the untagged branches are served before the tagged ones.
struct round {
    __u32 skipped;
    __u32 tagged;
    // The branch whose turn it is.
    __u32 ifindex;
};

INLINE const struct branches *find_branches(__u16 root, __u32 label) {
    struct branches_key key = {.label = label, .root = root};
    const struct branches *pruned = bpf_map_lookup_elem(&branches, &key);
    key.label = UNPRUNED;
    return pruned ?: bpf_map_lookup_elem(&branches, &key);
}

// RFC 7780 §3.6.2, which includes the tree adjacency, parallel links and port group checks.
INLINE const struct reverse_path *find_reverse_path(const struct trill_header *trill, __u32 ifindex,
                                                    const struct mac *system) {
    struct reverse_path_key key = {.root = bpf_ntohs(trill->egress), .ingress = bpf_ntohs(trill->ingress)};
    const struct reverse_path *path = bpf_map_lookup_elem(&reverse_paths, &key);
    return path && path->ifindex == ifindex && same_mac(&path->system, system) ? path : NULL;
}

// Returns whether the branch belongs to the other round.
VERIFIED_ALONE int send_on_branch(struct __sk_buff *skb, const struct settings *self,
                                  const struct frame *frame, const struct encapsulation *wrap,
                                  const struct round *round) {
    if (!self || !frame || !wrap || !round || round->ifindex == round->skipped)
        return false;
    __u32 ifindex = round->ifindex;
    const struct uplink *out = bpf_map_lookup_elem(&uplinks, &ifindex);
    bool tagged = out && is_tagged(out);
    if (tagged != round->tagged)
        return true;
    struct mac all_rbridges = {{bpf_htons(0x0180), bpf_htons(0xc200), bpf_htons(ALL_RBRIDGES)}};
    conclude_copy(skb, !out ? DROP_PORT_NOT_FORWARDING
                       : check_uplink(out, frame, wrap)
                             ?: write_outer(skb, out, &all_rbridges, wrap, tagged)
                             ?: send_copy(skb, first_device(skb, self, ifindex, out)));
    return false;
}

// The loop holds no choice, since the verifier would follow both ways of each turn.
INLINE int send_round(struct __sk_buff *skb, const struct settings *self, const struct frame *frame,
                      const struct encapsulation *wrap, const struct branches *tree, struct round *round) {
    int deferred = false;
    for (__u32 i = 0; i < MAX_UPLINKS && i < tree->uplinks.count; i++) {
        round->ifindex = tree->uplinks.at[i];
        deferred |= send_on_branch(skb, self, frame, wrap, round);
    }
    return deferred;
}

// Takes a native frame, and sends it on every branch that wants it, except the uplink `skipped`.
VERIFIED_ALONE int send_on_tree(struct __sk_buff *skb, const struct settings *self, const struct frame *frame,
                                const struct encapsulation *wrap, __u32 skipped) {
    if (!self || !frame || !wrap)
        return DROP_UNKNOWN_TREE;
    __u16 root = bpf_ntohs(wrap->trill.egress);
    const struct branches *tree = find_group_branches(root, frame) ?: find_branches(root, frame->label);
    if (!tree)
        return DROP_UNKNOWN_TREE;
    if (!tree->uplinks.count || (tree->uplinks.count == 1 && tree->uplinks.at[0] == skipped))
        return DROP_NO_RECIPIENT;
    if (encapsulate(skb, wrap, ETH_HLEN))
        return DROP_REWRITE_FAILED;
    struct round round = {.skipped = skipped};
    if (!send_round(skb, self, frame, wrap, tree, &round))
        return CONSUMED;
    if (bpf_skb_change_head(skb, TAG_LENGTH, 0))
        return DROP_REWRITE_FAILED;
    round.tagged = true;
    send_round(skb, self, frame, wrap, tree, &round);
    return CONSUMED;
}
