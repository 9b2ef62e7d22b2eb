// Where a unicast destination is, by the directory, the attached pods and learning together.
#pragma once
#include "lans.h"
#include "stations.h"

enum whereabouts {
    UNKNOWN,
    // The pod whose own MAC it is, at the far end of a plain veth.
    ATTACHED,
    BEHIND_POD,
    // On this RBridge, and not heard from yet.
    BEHIND_SOME_PORT,
    ON_LAN,
    // Heard only by an inhibited port, so it may be a remote station whose frame another forwarder egressed.
    MAYBE_ON_LAN,
    BEHIND_ABSENT_PORT,
    LEARNED_REMOTE,
    LISTED_REMOTE,
};

INLINE bool is_here(int whereabouts) {
    return whereabouts >= ATTACHED && whereabouts <= ON_LAN;
}

struct destination {
    __u32 ifindex;
    __u32 mtu;
    __u16 nickname;
    // Not 0 if `ifindex` is a port to a LAN.
    __u16 vlan;
};

INLINE int at_attached(const struct station *pod, struct destination *to) {
    to->ifindex = pod->ifindex;
    to->mtu = pod->mtu;
    return pod->shaped ? BEHIND_POD : ATTACHED;
}

INLINE int at_learned(const struct station *station, struct destination *to) {
    to->ifindex = station->ifindex;
    to->nickname = station->nickname;
    if (station->vlan) {
        to->vlan = station->vlan & TAG_ID_MASK;
        return station->vlan & UNCONFIRMED ? MAYBE_ON_LAN : ON_LAN;
    }
    return to->ifindex ? BEHIND_POD : LEARNED_REMOTE;
}

INLINE int at_listed_port(const struct frame *frame, __u32 ifindex, struct destination *to) {
    const struct endpoint *pod = bpf_map_lookup_elem(&endpoints, &ifindex);
    if (!pod) {
        to->vlan = vlan_of_label(frame->label, ifindex);
        to->ifindex = to->vlan ? ifindex : 0;
        return to->vlan ? ON_LAN : BEHIND_ABSENT_PORT;
    }
    // The entry can outlive its endpoint, and the index may be any other device's by now.
    if (pod->label != frame->label)
        return BEHIND_ABSENT_PORT;
    to->ifindex = ifindex;
    to->mtu = pod->mtu;
    return same_mac(&pod->mac, &frame->ethernet.destination) && !pod->shaped ? ATTACHED : BEHIND_POD;
}

// The higher confidence wins, and the directory wins ties (RFC 8171 §2.5). A remote station that is listed
// above what learning can reach costs one look-up.
VERIFIED_ALONE int locate(const struct settings *self, const struct frame *frame, struct destination *to) {
    if (!self || !frame || !to)
        return UNKNOWN;
    const struct mac *mac = &frame->ethernet.destination;
    const struct listing *listing = find_listing(frame->label, mac);
    if (!listing || listing->place == PLACE_ANY_PORT) {
        const struct station *station = find_attached(frame->label, mac);
        if (station)
            return at_attached(station, to);
        station = find_learned(self, frame->label, mac);
        bool heard_here = station && station->ifindex && !(station->vlan & UNCONFIRMED);
        if (station && (!listing || heard_here || station->confidence > listing->confidence))
            return at_learned(station, to);
        return listing ? BEHIND_SOME_PORT : UNKNOWN;
    }
    if (listing->confidence < self->local_confidence || listing->confidence < self->remote_confidence) {
        const struct station *station = find_learned(self, frame->label, mac);
        if (station && station->confidence > listing->confidence)
            return at_learned(station, to);
    }
    if (listing->place == PLACE_ENDPOINT)
        return at_listed_port(frame, listing->ifindex, to);
    to->nickname = listing->nickname;
    return listing->place == PLACE_REMOTE ? LISTED_REMOTE : BEHIND_ABSENT_PORT;
}
