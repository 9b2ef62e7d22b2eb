// The XDP program of an uplink: a short cut for known unicast TCP, UDP and SCTP, in transit or for a pod
// here. Whatever it is not sure of goes on untouched to `from_uplink`, which alone says why a TRILL frame is
// dropped.
#define AT_XDP
#include "destination.h"
#include "handover.h"
#include "spreading.h"
#include "train.h"
#include "transmit.h"

#define TRILL_COLOR 0x1000

// The uplinks whose drivers can send what XDP redirects.
struct {
    __uint(type, BPF_MAP_TYPE_DEVMAP_HASH);
    __uint(max_entries, MAX_UPLINKS);
    __type(key, __u32);
    __type(value, __u32);
} exits SEC(".maps");

struct outer_headers {
    struct ethernet ethernet;
    struct trill_header trill;
};

// Returns the interface of the pod that the frame is for, or 0 to leave it to tc.
INLINE __u32 find_pod(const struct settings *self, const struct frame *frame,
                      const struct encapsulation *wrap) {
    struct destination to = {};
    if (!is_valid_label(frame->label) || is_group(&frame->ethernet.destination) ||
        locate(self, frame, &to) != ATTACHED)
        return 0;
    learn_remote(self, frame, bpf_ntohs(wrap->trill.ingress));
    return to.ifindex;
}

// Without its header the frame is IP again, which lets GRO merge it.
INLINE int egress(struct xdp_md *xdp, const struct settings *self, const struct frame *frame,
                  const struct encapsulation *wrap, __u32 pod, __u64 now) {
    if (bpf_xdp_adjust_head(xdp, wrap->overhead))
        return XDP_PASS;
    struct ethernet *native = bytes_at(xdp, 0, sizeof *native);
    if (!native)
        return XDP_ABORTED;
    *native = (struct ethernet){handover_address(self, pod), frame->ethernet.source, frame->ethernet.type};
    return spread(self, frame, now);
}

INLINE int transit(struct xdp_md *xdp, const struct settings *self, const struct frame *frame,
                   struct encapsulation *wrap) {
    __u16 egress = bpf_ntohs(wrap->trill.egress);
    const struct route *route = bpf_map_lookup_elem(&routes, &egress);
    if (!route)
        return XDP_PASS;
    struct neighbor next = *choose_next_hop(route, frame, self);
    const struct uplink *out = bpf_map_lookup_elem(&uplinks, &next.ifindex);
    if (!out || is_tagged(out) || check_uplink(out, frame, wrap))
        return XDP_PASS;
    struct outer_headers *outer = bytes_at(xdp, 0, sizeof *outer);
    if (!outer || bpf_redirect_map(&exits, next.ifindex, XDP_PASS) != XDP_REDIRECT)
        return XDP_PASS;
    decrement_hop_count(wrap);
    *outer = (struct outer_headers){{next.mac, out->mac, TYPE_TRILL}, wrap->trill};
    return XDP_REDIRECT;
}

// Unicast, version 0, with hops left and with no flag that asks for anything.
INLINE bool is_plain(const struct trill_header *trill) {
    __u16 bits = bpf_ntohs(trill->bits) & ~TRILL_COLOR;
    return bits && bits <= TRILL_HOP_COUNT;
}

// XDP cannot pull bytes in from a later buffer, so this also rules out a frame that tc would read further.
INLINE bool has_whole_flow(struct xdp_md *xdp, const struct frame *frame) {
    return frame->transport && frame->fragment == WHOLE && has_ports(frame) &&
           bytes_at(xdp, frame->transport, sizeof frame->ports);
}

INLINE bool is_from_neighbor(const struct headers *headers) {
    struct neighbor sender = {.ifindex = headers->ifindex, .mac = headers->outer.source};
    const struct uplink *in = bpf_map_lookup_elem(&uplinks, &sender.ifindex);
    return in && in->xdp && !is_tagged(in) && same_mac(&headers->outer.destination, &in->mac) &&
           bpf_map_lookup_elem(&neighbors, &sender);
}

INLINE int receive_trill(struct xdp_md *xdp) {
    const struct outer_headers *outer = bytes_at(xdp, 0, sizeof *outer);
    if (!outer || !is_plain(&outer->trill))
        return XDP_PASS;
    struct headers headers = {
        .ifindex = xdp->ingress_ifindex, .outer = outer->ethernet, .trill = outer->trill};
    __u32 only = 0;
    const struct settings *self = bpf_map_lookup_elem(&settings, &only);
    struct train *train = bpf_map_lookup_elem(&trains, &only);
    struct encapsulation wrap = {.trill = headers.trill};
    struct frame frame = {};
    if (!self || !train || parse_encapsulated(xdp, &wrap, &frame) || !has_whole_flow(xdp, &frame))
        return XDP_PASS;
    if (!is_egress(self, &wrap))
        return is_from_neighbor(&headers) ? transit(xdp, self, &frame, &wrap) : XDP_PASS;

    headers.label = frame.label;
    headers.destination = frame.ethernet.destination;
    headers.source = frame.ethernet.source;
    __u64 now = bpf_ktime_get_ns();
    if (!is_on(train, &headers, now))
        *train = (struct train){headers, now + TRAIN_NS,
                                is_from_neighbor(&headers) ? find_pod(self, &frame, &wrap) : 0};
    return train->pod ? egress(xdp, self, &frame, &wrap, train->pod, now) : XDP_PASS;
}

SEC("xdp.frags")
int from_wire(struct xdp_md *xdp) {
    const struct ethernet *ethernet = bytes_at(xdp, 0, sizeof *ethernet);
    if (!ethernet)
        return XDP_PASS;
    if (ethernet->type == TYPE_TRILL)
        return receive_trill(xdp);
    __u32 ifindex;
    if (!handover_pod(&ethernet->destination, &ifindex))
        return XDP_PASS;
    count(DROP_FORGED_HANDOVER);
    return XDP_DROP;
}

SEC("xdp.frags/cpumap")
int from_other_cpu(struct xdp_md *xdp __attribute__((unused))) {
    answer_probe();
    return XDP_PASS;
}

char program_license[] SEC("license") = "Apache-2.0";
