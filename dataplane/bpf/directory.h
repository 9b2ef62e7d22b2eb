// Reading the directory (RFC 8171), which only the agent writes.
#pragma once
#include "gateway.h"

INLINE const struct listing *find_listing(__u32 label, const struct mac *mac) {
    struct station_key key = {.label = label, .mac = *mac};
    return bpf_map_lookup_elem(&directory, &key);
}

// What a complete directory lacks does not exist, so there is no use in flooding for it (RFC 8302 §2).
INLINE int drop_if_complete(const struct frame *frame, int reason) {
    return bpf_map_lookup_elem(&complete_labels, &frame->label) ? reason : NO_DROP;
}

// What a pod sends is held against the directory, unless local learning is trusted more (RFC 8171 §2.5).
INLINE bool overrules_pod(const struct settings *self, __u8 confidence) {
    return confidence >= self->local_confidence;
}

// RFC 7961 §4.
INLINE int check_place(const struct settings *self, const struct frame *frame, __u32 ifindex) {
    if (gateway_with_mac(frame->label, &frame->ethernet.source))
        return DROP_FORGED_GATEWAY;
    const struct listing *listing = find_listing(frame->label, &frame->ethernet.source);
    if (!listing || listing->place == PLACE_ANY_PORT || !overrules_pod(self, listing->confidence))
        return NO_DROP;
    return listing->place == PLACE_ENDPOINT && listing->ifindex == ifindex ? NO_DROP : DROP_FORGED_PLACE;
}

// The gateway's addresses are in no directory, and outrank whatever is.
INLINE const struct binding *find_ipv4_binding(__u32 label, __be32 address) {
    const struct gateway *gateway = find_gateway(label);
    if (gateway && address && gateway->ipv4 == address)
        return &gateway->anycast;
    struct binding_key key = {.label = label, .address = {{address}}};
    return bpf_map_lookup_elem(&bindings, &key);
}

// Returns whether the address is known. A station's EUI-64 link-local address needs no binding, since it
// holds the MAC (RFC 4291 Appendix A).
VERIFIED_ALONE int find_ipv6_binding(__u32 label, const struct ipv6_address *address, struct binding *found) {
    if (!address || !found)
        return false;
    struct binding_key key = {.label = label, .address = *address, .is_ipv6 = true};
    const struct gateway *gateway = find_gateway(label);
    bool is_gateway = gateway && !is_unspecified(address) && same_ipv6(&gateway->ipv6, address);
    const struct binding *binding = is_gateway ? &gateway->anycast : bpf_map_lookup_elem(&bindings, &key);
    if (binding) {
        *found = *binding;
        return true;
    }
    __u32 high = bpf_ntohl(address->words[2]), low = bpf_ntohl(address->words[3]);
    found->mac = (struct mac){
        {bpf_htons(high >> 16 ^ 0x0200), bpf_htons((high & 0xff00) | (low >> 16 & 0xff)), bpf_htons(low)}};
    const struct listing *listing =
        is_link_local_of(&found->mac, address) ? find_listing(label, &found->mac) : NULL;
    if (!listing)
        return false;
    found->confidence = listing->confidence;
    return true;
}

INLINE bool contradicts(const struct settings *self, const struct binding *binding,
                        const struct mac *claimed) {
    return overrules_pod(self, binding->confidence) && !same_mac(&binding->mac, claimed);
}
