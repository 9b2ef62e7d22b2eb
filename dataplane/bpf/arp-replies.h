// A station's ARP and RARP, checked against the directory and answered from it (RFC 8302 §4.4 and §5).
#pragma once
#include "arp-message.h"
#include "resolution.h"

struct arp_frame {
    struct ethernet ethernet;
    struct arp arp;
};

INLINE bool is_request(const struct arp *arp, __u16 operation) {
    return arp->operation == bpf_htons(operation) &&
           (arp->hardware == bpf_htons(HARDWARE_ETHERNET) || arp->hardware == bpf_htons(HARDWARE_IEEE_802));
}

INLINE int answer_arp(struct __sk_buff *skb, const struct settings *self, const struct frame *frame,
                      struct arp_frame *message) {
    struct arp *arp = &message->arp;
    __be32 sender_ip = arp->sender_ip, target_ip = arp->target_ip;
    const struct binding *sender = sender_ip ? find_ipv4_binding(frame->label, sender_ip) : NULL;
    if (sender && contradicts(self, sender, &arp->sender_mac))
        return DROP_FORGED_BINDING;
    if (sender_ip == target_ip)
        return drop_if_complete(frame, DROP_GRATUITOUS_ARP);
    if (!is_request(arp, ARP_REQUEST))
        return NO_DROP;
    const struct binding *target = find_ipv4_binding(frame->label, target_ip);
    if (!target || !is_station(&arp->sender_mac))
        return drop_if_complete(frame, DROP_UNANSWERABLE_ARP);
    if (is_askers_own(target, frame, &arp->sender_mac))
        return DROP_OWN_ADDRESS;
    if (!may_answer(frame, target))
        return NO_DROP;

    // A probe gets an ordinary reply, to its sender address of 0.0.0.0 (RFC 5227 §2.5).
    message->ethernet = (struct ethernet){arp->sender_mac, target->mac, TYPE_ARP};
    arp->operation = bpf_htons(ARP_REPLY);
    arp->target_mac = arp->sender_mac;
    arp->target_ip = sender_ip;
    arp->sender_mac = target->mac;
    arp->sender_ip = target_ip;
    return send_reply(skb, frame, message, sizeof *message, sender_ip ? REPLY_ARP : REPLY_ARP_DEFENCE);
}

INLINE int answer_rarp(struct __sk_buff *skb, const struct frame *frame, struct arp_frame *message) {
    struct arp *arp = &message->arp;
    if (frame->vlan || !is_request(arp, RARP_REQUEST))
        return NO_DROP;
    const struct listing *target = find_listing(frame->label, &arp->target_mac);
    if (!target || !target->ipv4)
        return drop_if_complete(frame, DROP_UNANSWERABLE_RARP);

    // The reply names its server, and we have no address in the label. The target's MAC is usually the
    // asker's own, which a bridge in the pod would then learn on the wrong side.
    struct mac server = {{bpf_htons(0xfeff), 0xffff, 0xffff}};
    message->ethernet = (struct ethernet){frame->ethernet.source, server, TYPE_RARP};
    arp->operation = bpf_htons(RARP_REPLY);
    arp->sender_mac = server;
    arp->sender_ip = 0;
    arp->target_ip = target->ipv4;
    return send_reply(skb, frame, message, sizeof *message, REPLY_RARP);
}

// Returns NO_DROP for a frame that is to be forwarded like any other.
VERIFIED_ALONE int intercept_arp(struct __sk_buff *skb, const struct settings *self,
                                 const struct frame *frame) {
    if (!self || !frame)
        return DROP_UNKNOWN_PORT;
    const struct arp_frame *in_frame = bytes_at(skb, 0, sizeof *in_frame);
    if (!in_frame || !maps_ipv4_to_mac(&in_frame->arp))
        return NO_DROP;
    struct arp_frame message = *in_frame;
    return frame->ethernet.type == TYPE_ARP ? answer_arp(skb, self, frame, &message)
                                            : answer_rarp(skb, frame, &message);
}
