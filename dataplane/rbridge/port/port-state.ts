/** The DRB states of RFC 7177 §4.1, and the two cases that it leaves out. */
export type PortState = 'down' | 'suspended' | 'drb' | 'not-drb' | 'point-to-point' | 'mtu-too-small';
