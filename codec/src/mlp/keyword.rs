//! The enumerations of the MLP DTDs.

use crate::xml::keywords;

keywords! {
    /// The service element of a message.
    Kind {
        EmeLir "eme_lir",
        EmeLia "eme_lia",
        EmeLirep "eme_lirep",
        Emerep "emerep",
        Slir "slir",
        Slia "slia",
        Slirep "slirep",
        Slrep "slrep",
        Slra "slra",
        Tlrr "tlrr",
        Tlra "tlra",
        Tlrep "tlrep",
        Tlrsr "tlrsr",
        Tlrsa "tlrsa",
        Tlrpr "tlrpr",
        Tlrqr "tlrqr",
        Tlrqa "tlrqa",
        Tlqrep "tlqrep",
        Hlir "hlir",
        Hlia "hlia",
        Hlirep "hlirep",
        Gem "gem",
    }
}

impl Kind {
    /// Whether a client sends it to the location server, under `svc_init`.
    pub const fn is_request(self) -> bool {
        matches!(
            self,
            Self::EmeLir | Self::Slir | Self::Tlrr | Self::Tlrsr | Self::Tlrqr | Self::Hlir
        )
    }

    /// Whether it belongs to one of the emergency services.
    pub const fn is_emergency(self) -> bool {
        matches!(self, Self::EmeLir | Self::EmeLia | Self::EmeLirep | Self::Emerep)
    }

    /// The name of the element that holds each of its reports.
    pub(super) const fn report_element(self) -> &'static str {
        match self {
            Self::Tlrep => "trl_pos",
            _ if self.is_emergency() => "eme_pos",
            _ => "pos",
        }
    }
}

keywords! {
    /// What an `msid` holds.
    MsidType {
        Msisdn "MSISDN",
        Imsi "IMSI",
        Imei "IMEI",
        Min "MIN",
        Mdn "MDN",
        EmeMsid "EME_MSID",
        Asid "ASID",
        OpeId "OPE_ID",
        Ipv4 "IPV4",
        Ipv6 "IPV6",
        SessionId "SESSID",
        SipUri "SIP_URI",
        TelUrl "TEL_URL",
        Nai "NAI",
        Uri "URI",
        Anonymous "ANONYMOUS",
        VenueId "VENUE_ID",
        LocationId "LOCATION_ID",
    }
}

keywords! {
    /// Which location a request asks for.
    LocationType {
        Current "CURRENT",
        Last "LAST",
        CurrentOrLast "CURRENT_OR_LAST",
        LastOrCurrent "LAST_OR_CURRENT",
        Initial "INITIAL",
        CurrentAndIntermediate "CURRENT_AND_INTERMEDIATE",
        LocationUri "LOCATION_URI",
    }
}

keywords! {
    /// How a request weighs delay against accuracy.
    ResponseRequirement {
        NoDelay "NO_DELAY",
        LowDelay "LOW_DELAY",
        DelayTolerant "DELAY_TOL",
    }
}

keywords! {
    /// What caused an `emerep` (the first three) or a `tlrep`.
    Trigger {
        Origination "EME_ORG",
        Release "EME_REL",
        Handover "EME_HO",
        Periodic "PERIODIC",
        Available "MS_AVAIL",
        ChangeOfArea "CHANGE_AREA",
        Velocity "VELOCITY",
        Distance "DISTANCE",
        Equidistance "EQUIDISTANCE",
        AccessNetworkEvent "ALN_EVENT",
    }
}
