//! The nodes of the synthetic network. Addresses and numbers are in ranges kept for examples.

use std::net::Ipv4Addr;

/// How many consecutive callers share an MSC and a PSTN exchange, whose circuits are few.
pub(super) const CALLERS_PER_TRUNK: u64 = 1000;
pub(super) const DOMAIN: &str = "ims.example.net";
pub(super) const HOME_DOMAIN: &str = "ims.mnc001.mcc001.3gppnetwork.org";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Ue,
    Rnc,
    Enb,
    Gnb,
    Msc,
    Sgsn,
    OtherSgsn,
    Ggsn,
    Mme,
    Amf,
    Esmlc,
    Hss,
    Pcrf,
    Pcscf,
    Scscf,
    Ecscf,
    Cccf,
    Mgcf,
    /// The border to other networks, where ordinary calls go.
    Ibcf,
    /// The GMLC with its LRF and its SUPL server.
    Lrf,
    OtherLrf,
    NorthPsap,
    SouthPsap,
    /// The PSTN exchange of a PSAP that has no SIP.
    Exchange,
    /// A client of value-added location services.
    Application,
    /// The LoST server.
    Ecrf,
    /// The location server of a network without an LRF.
    Lis,
    PttServer,
    /// The other members of the caller's push-to-talk group.
    SecondUe,
    ThirdUe,
    /// The MME that a handover leads to.
    OtherMme,
    Lmf,
    Scp,
    OtherAmf,
    Eatf,
    Icscf,
}

impl Node {
    /// Its address as the caller with this `index` meets it.
    pub fn address(self, index: u64) -> Ipv4Addr {
        match self {
            Self::Ue => Ipv4Addr::from_bits(10 << 24 | (index % 0xff_fffe + 1) as u32),
            Self::SecondUe | Self::ThirdUe => {
                let number = 2 * (index % 0x1f_ffff) + u64::from(self == Self::ThirdUe);
                Ipv4Addr::from_bits((100 << 24 | 64 << 16) + number as u32 + 1)
            }
            Self::Msc => Ipv4Addr::new(198, 51, 100, trunk(index)),
            Self::Exchange => Ipv4Addr::new(203, 0, 113, trunk(index)),
            _ => Ipv4Addr::new(192, 0, 2, 10 + self as u8),
        }
    }

    /// Its E.164 number, which is also its global title.
    pub fn number(self, index: u64) -> u64 {
        let [.., network, host] = self.address(index).octets();
        999_100_000_000 + u64::from(network) * 1000 + u64::from(host)
    }

    pub fn host(self) -> String {
        format!("{self:?}.{DOMAIN}").to_ascii_lowercase()
    }

    pub fn other_psap(self) -> Self {
        if self == Self::NorthPsap { Self::SouthPsap } else { Self::NorthPsap }
    }
}

fn trunk(index: u64) -> u8 {
    (index / CALLERS_PER_TRUNK % 254 + 1) as u8
}
