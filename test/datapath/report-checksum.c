// Sends each frame back with the kernel's running sum (skb->csum) in place of the first four bytes.
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <bpf/bpf_helpers.h>

SEC("tc")
int report_checksum(struct __sk_buff *skb) {
    __s64 result = bpf_csum_update(skb, 0);
    if (result < 0)
        return TC_ACT_SHOT;
    __u32 sum = result;
    bpf_skb_store_bytes(skb, 0, &sum, sizeof sum, 0);
    return bpf_redirect(skb->ifindex, 0);
}
