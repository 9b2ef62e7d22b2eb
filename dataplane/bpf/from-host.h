// Frames that the host sends into a routed label, from its own device there.
#pragma once
#include "destination.h"
#include "flow-notes.h"
#include "nd-message.h"

#define ICMP_REDIRECT 5

// A Service's packets leave by the device that they came in on, which makes the host advise a shortcut.
INLINE bool is_redirect(struct __sk_buff *skb, const struct frame *frame) {
    if (!is_icmp(frame) || frame->fragment == LATER_FRAGMENT)
        return false;
    const __u8 *type = bytes_at(skb, frame->transport, 1);
    return type && *type == (is_ipv6(frame) ? ICMPV6_REDIRECT : ICMP_REDIRECT);
}

INLINE bool stays_here(const struct settings *self, const struct frame *frame) {
    struct destination to = {};
    return !is_group(&frame->ethernet.destination) && is_here(locate(self, frame, &to));
}

// `mark` is what the packet had in the host. Returns NO_DROP for a frame that is to be forwarded.
VERIFIED_ALONE int admit_from_host(struct __sk_buff *skb, const struct settings *self,
                                   const struct frame *frame, __u32 mark) {
    if (!self || !frame)
        return DROP_UNKNOWN_PORT;
    skb->mark = 0;
    if (mark == APART_MARK)
        return DROP_LABELS_APART;
    if (!frame->transport)
        return NO_DROP;
    if (is_redirect(skb, frame))
        return DROP_HOST_REDIRECT;
    const struct subnet *from = find_subnet(frame, &frame->source_ip);
    if (!from || same_ipv6(&from->node, &frame->source_ip))
        return NO_DROP;
    if (same_ipv6(&from->gateway, &frame->source_ip))
        return stays_here(self, frame) ? NO_DROP : DROP_GATEWAY_AS_SOURCE;
    // This holds even while the host's rules are missing.
    const struct subnet *to = find_subnet(frame, &frame->destination_ip);
    if (to && !may_meet(from, to))
        return DROP_LABELS_APART;
    if (mark != UNTRACKED_MARK && mark != REPLY_MARK)
        note_flow(skb, frame, from->label);
    return NO_DROP;
}
