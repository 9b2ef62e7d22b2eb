// Makes a port of a Linux bridge a switch's access port in one VLAN, on kernels with no 802.1Q support.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define VLAN_ID_MASK 0xfff

// Each port loads a copy of its own.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, __u32);
} port_vlan SEC(".maps");

static __always_inline __u32 own_vlan(void) {
    __u32 first = 0;
    __u32 *vlan = bpf_map_lookup_elem(&port_vlan, &first);
    return vlan ? *vlan : 0;
}

SEC("tc")
int from_host(struct __sk_buff *skb) {
    if (skb->vlan_present || bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), own_vlan()))
        return TC_ACT_SHOT;
    return TC_ACT_OK;
}

// The kernel took the tag out of the frame's bytes when the bridge received it.
SEC("tc")
int to_host(struct __sk_buff *skb) {
    if (!skb->vlan_present || (skb->vlan_tci & VLAN_ID_MASK) != own_vlan() || bpf_skb_vlan_pop(skb))
        return TC_ACT_SHOT;
    return TC_ACT_OK;
}

char program_license[] SEC("license") = "Apache-2.0";
