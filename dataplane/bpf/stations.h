// Finding and learning end stations (RFC 6325 §4.8).
#pragma once
#include "directory.h"
#include "port-limits.h"

INLINE __u32 now_seconds(void) {
    return bpf_ktime_get_coarse_ns() / 1000000000;
}

// Ageing is enforced here, so it goes on while no agent sweeps. Another CPU's clock may be a tick ahead.
INLINE bool has_aged(const struct station *station, const struct settings *self, __u32 now) {
    return now > station->seen + self->ageing_seconds;
}

// The VLANs of a group share what is learned (RFC 6325 §4.8.4).
INLINE __u32 learning_label(const struct settings *self, __u32 label) {
    const __u32 *primary = self->shares_learning ? bpf_map_lookup_elem(&primary_vlans, &label) : NULL;
    return primary ? *primary : label;
}

INLINE const struct station *find_attached(__u32 label, const struct mac *mac) {
    struct station_key key = {.label = label, .mac = *mac};
    return bpf_map_lookup_elem(&stations, &key);
}

INLINE const struct station *find_learned(const struct settings *self, __u32 label, const struct mac *mac) {
    struct station_key key = {.label = learning_label(self, label), .mac = *mac};
    const struct station *station = bpf_map_lookup_elem(&learned, &key);
    if (!station || has_aged(station, self, now_seconds()))
        return NULL;
    return station->ifindex && station->label != label ? NULL : station;
}

// `former` is the entry that `heard` replaces, if any.
INLINE bool record(const struct station_key *key, const struct station *heard, const struct station *former) {
    __u32 from = former ? former->ifindex : 0, to = heard->ifindex;
    if (bpf_map_update_elem(&learned, key, heard, BPF_ANY)) {
        count(DROP_LEARNING_TABLE_FULL);
        return false;
    }
    if (from && from != to)
        count_learned(from, -1);
    if (to && from != to)
        count_learned(to, 1);
    return true;
}

// A frame whose source is refused has to be dropped, or other RBridges would learn it. A move takes no more
// room in their tables or ours, so it is spared the rate.
INLINE int record_within_limits(const struct station_key *key, const struct station *heard,
                                const struct station *former) {
    struct origin origin = {{heard->ifindex, heard->label}, heard->vlan != 0};
    struct port_limits limits = limits_of(&origin);
    if (!(former && former->ifindex == heard->ifindex) && !has_room_for_mac(heard->ifindex, &limits))
        return DROP_MAC_LIMIT;
    struct debts *debts = former ? NULL : debts_of(&origin);
    if (debts && !has_credit(&debts->new_macs))
        return DROP_NEW_MAC_RATE;
    if (record(key, heard, former) && debts)
        charge(&debts->new_macs, limits.new_macs_per_second, 1);
    return NO_DROP;
}

// RFC 6325 §4.8.1, cases A to C. A station that stays put costs one store a second. Returns a drop reason if
// the address is past its port's limits.
VERIFIED_ALONE int learn(const struct settings *self, const struct frame *frame, struct station *heard) {
    if (!self || !frame || !heard)
        return 0;
    const struct listing *listing = find_listing(frame->label, &frame->ethernet.source);
    // An entry that names no port leaves that to local learning.
    if (listing && listing->confidence >= heard->confidence &&
        !(listing->place == PLACE_ANY_PORT && heard->ifindex && !(heard->vlan & UNCONFIRMED)))
        return 0;
    struct station_key key = {.label = learning_label(self, frame->label), .mac = frame->ethernet.source};
    heard->label = heard->ifindex ? frame->label : key.label;
    heard->seen = now_seconds();

    struct station *known = bpf_map_lookup_elem(&learned, &key);
    if (known && !has_aged(known, self, heard->seen)) {
        if (heard->confidence < known->confidence || heard->vlan & ~known->vlan & UNCONFIRMED)
            return 0;
        if (known->ifindex == heard->ifindex && known->nickname == heard->nickname &&
            known->vlan == heard->vlan && known->confidence == heard->confidence) {
            if (known->seen != heard->seen)
                known->seen = heard->seen;
            return 0;
        }
    }
    if (!is_station(&key.mac) || find_attached(frame->label, &key.mac))
        return 0;
    if (heard->ifindex)
        return record_within_limits(&key, heard, known);
    if (bpf_map_lookup_elem(&routes, &heard->nickname))
        record(&key, heard, known);
    return 0;
}

INLINE int learn_local(const struct settings *self, const struct frame *frame, __u32 ifindex) {
    struct station heard = {.ifindex = ifindex, .confidence = self->local_confidence};
    return learn(self, frame, &heard);
}

INLINE int learn_on_lan(const struct settings *self, const struct frame *frame, __u32 ifindex) {
    struct station heard = {.ifindex = ifindex, .vlan = frame->vlan, .confidence = self->local_confidence};
    return learn(self, frame, &heard);
}

// RFC 8139 §3.1. The port may be hearing what another forwarder egressed, so this displaces nothing.
INLINE void learn_while_inhibited(const struct settings *self, const struct frame *frame, __u32 ifindex) {
    struct station heard = {.ifindex = ifindex, .vlan = frame->vlan | UNCONFIRMED};
    learn(self, frame, &heard);
}

INLINE void learn_remote(const struct settings *self, const struct frame *frame, __u16 ingress) {
    struct station heard = {.nickname = ingress, .confidence = self->remote_confidence};
    learn(self, frame, &heard);
}
