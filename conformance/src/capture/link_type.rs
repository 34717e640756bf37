//! The link types that are read, by their numbers in pcap and pcapng.

pub(super) const NULL: u16 = 0;
pub(super) const ETHERNET: u16 = 1;
pub(super) const PPP: u16 = 9;
pub(super) const RAW_BSD: u16 = 12;
pub(super) const RAW_OPENBSD: u16 = 14;
pub(super) const PPP_HDLC: u16 = 50;
pub(super) const RAW: u16 = 101;
pub(super) const CISCO_HDLC: u16 = 104;
pub(super) const LOOP: u16 = 108;
pub(super) const LINUX_SLL: u16 = 113;
pub(super) const MTP2_WITH_HEADER: u16 = 139;
pub(super) const MTP2: u16 = 140;
pub(super) const MTP3: u16 = 141;
pub(super) const SCCP: u16 = 142;
pub(super) const USER_FIRST: u16 = 147;
pub(super) const USER_LAST: u16 = 162;
pub(super) const IPV4: u16 = 228;
pub(super) const IPV6: u16 = 229;
pub(super) const SCTP: u16 = 248;
pub(super) const EXPORTED_PDU: u16 = 252;
pub(super) const LINUX_SLL2: u16 = 276;
