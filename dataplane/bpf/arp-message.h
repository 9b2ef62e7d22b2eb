// ARP (RFC 826) and RARP (RFC 903), for IPv4 over Ethernet.
#pragma once
#include "addresses.h"

enum arp_hardware { HARDWARE_ETHERNET = 1, HARDWARE_IEEE_802 = 6 };
enum arp_operation { ARP_REQUEST = 1, ARP_REPLY, RARP_REQUEST, RARP_REPLY };

struct arp {
    __be16 hardware;
    __be16 protocol;
    __u8 hardware_length;
    __u8 protocol_length;
    __be16 operation;
    struct mac sender_mac;
    __be32 sender_ip __attribute__((packed, aligned(2)));
    struct mac target_mac;
    __be32 target_ip __attribute__((packed, aligned(2)));
};

_Static_assert(sizeof(struct arp) == 28, "struct arp is padded");

INLINE bool maps_ipv4_to_mac(const struct arp *arp) {
    return arp->protocol == TYPE_IPV4 && arp->hardware_length == ETH_ALEN && arp->protocol_length == 4;
}
