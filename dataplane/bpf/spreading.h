// A NIC cannot hash a TRILL frame, so one CPU receives them all. While that CPU is busy, it only
// decapsulates, and each flow goes on to one of the others. Otherwise a frame is spared the wait for another
// CPU to wake.
#pragma once
#include "flow.h"

// A frame that follows another this closely was waiting in the queue.
#define QUEUED_NS 2000
#define BUSY_WINDOW_NS 1000000
// A change either way can reorder the frames that are under way, so changes are kept far apart.
#define BUSY_HOLD_NS 250000000

// How often a queue's thread is checked on, how late it may be, and how long it is then left alone.
#define PROBE_INTERVAL_NS 250000
#define PATIENCE_NS 4000000
#define REST_NS 5000000000ull

// The agent sizes this and the next for the machine.
struct {
    __uint(type, BPF_MAP_TYPE_CPUMAP);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct bpf_cpumap_val);
} cpu_queues SEC(".maps");

// A cache line for each CPU, which is written only at a probe.
struct helper {
    __u64 probed;
    __u64 answered;
    __u64 rests_until;
    __u64 padding[5];
};

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct helper);
} helpers SEC(".maps");

struct load {
    __u64 last_frame;
    __u64 window_end;
    __u32 queued;
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct load);
} loads SEC(".maps");

// All CPUs go by this, so a flow keeps to one thread even if it does not keep to one receiving CPU.
struct rush {
    __u64 until;
    __u32 cpu;
};

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct rush);
} rushes SEC(".maps");

// True at most once in a window.
INLINE bool proves_busy(struct load *load, __u32 busy_frames, __u64 now) {
    if (now > load->window_end) {
        load->window_end = now + BUSY_WINDOW_NS;
        load->queued = 0;
    }
    bool queued = now - load->last_frame < QUEUED_NS;
    load->last_frame = now;
    return queued && ++load->queued == busy_frames;
}

// The CPU that began a rush is the one that is spared, and the only one that can prolong it.
INLINE const struct rush *current_rush(__u32 busy_frames, __u64 now) {
    __u32 only = 0, cpu = bpf_get_smp_processor_id();
    struct load *load = bpf_map_lookup_elem(&loads, &only);
    struct rush *rush = bpf_map_lookup_elem(&rushes, &only);
    if (!load || !rush)
        return NULL;
    if (proves_busy(load, busy_frames, now) && (now >= rush->until || cpu == rush->cpu))
        *rush = (struct rush){now + BUSY_HOLD_NS, cpu};
    return now < rush->until ? rush : NULL;
}

// A queue is served by an ordinary thread, which a CPU that is full of other work keeps waiting.
INLINE bool is_attentive(__u32 cpu, __u64 now) {
    struct helper *helper = bpf_map_lookup_elem(&helpers, &cpu);
    if (!helper || now < helper->rests_until)
        return false;
    __u64 probed = helper->probed;
    if (helper->answered == probed) {
        if (now > probed + PROBE_INTERVAL_NS)
            helper->probed = now;
        return true;
    }
    if (now <= probed + PATIENCE_NS)
        return true;
    helper->rests_until = now + REST_NS;
    helper->answered = probed;
    return false;
}

// For each frame that a queue's thread takes.
INLINE void answer_probe(void) {
    __u32 cpu = bpf_get_smp_processor_id();
    struct helper *helper = bpf_map_lookup_elem(&helpers, &cpu);
    if (helper && helper->answered != helper->probed)
        helper->answered = helper->probed;
}

// Returns an XDP action that leads to tc, on this CPU or another.
INLINE int spread(const struct settings *self, const struct frame *frame, __u64 now) {
    __u32 only = 0;
    const struct cpus *cpus = bpf_map_lookup_elem(&spread_cpus, &only);
    if (!cpus || cpus->ids.count < 2)
        return XDP_PASS;
    const struct rush *rush = current_rush(cpus->busy_frames, now);
    if (!rush)
        return XDP_PASS;
    // The last stands in for the busy one. The salt differs from that for paths, whose choice this must not
    // echo.
    __u32 last = (cpus->ids.count - 1) % MAX_SPREAD_CPUS;
    __u64 hash = flow_hash(frame, (__u32)frame->ports[0] << 16 | frame->ports[1], ~self->flow_salt);
    __u32 cpu = cpus->ids.at[(hash * last >> 32) % MAX_SPREAD_CPUS];
    if (cpu == rush->cpu)
        cpu = cpus->ids.at[last];
    return is_attentive(cpu, now) ? bpf_redirect_map(&cpu_queues, cpu, XDP_PASS) : XDP_PASS;
}
