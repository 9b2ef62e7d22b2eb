/** The first two bytes of every gateway's MAC, by which the data path knows one. Local and unicast. */
export const GATEWAY_MAC_PREFIX = 0x0e67;
