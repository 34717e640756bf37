//! The kinds of node and of link.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A kind of link, by its 3GPP reference point where it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Interface {
    #[serde(rename = "SIP")]
    Sip,
    /// MLP and HELD.
    Le,
    /// MAP between GMLC and HSS.
    Lh,
    /// MAP between GMLC and MSC or SGSN.
    Lg,
    Iu,
    Gn,
    Sv,
    #[serde(rename = "ISUP")]
    Isup,
    #[serde(rename = "SLg")]
    Slg,
    #[serde(rename = "SLh")]
    Slh,
    #[serde(rename = "SLs")]
    Sls,
    S6a,
    Cx,
    Rx,
    #[serde(rename = "SUPL")]
    Supl,
    /// S1AP, or EPS NAS alone.
    S1,
    /// NGAP, or 5GS NAS alone.
    N2,
    /// LPP without a carrier.
    #[serde(rename = "LPP")]
    Lpp,
    #[serde(rename = "LoST")]
    Lost,
    /// TBCP or MCPTT.
    #[serde(rename = "floor control")]
    Floor,
    #[serde(rename = "RTP")]
    Rtp,
    /// Nlmf and Namf between AMF and LMF.
    #[serde(rename = "NL1")]
    Nl1,
    /// Namf_Location between AMF and GMLC.
    #[serde(rename = "NL2")]
    Nl2,
    /// Nudm between GMLC and UDM.
    #[serde(rename = "NL6")]
    Nl6,
    Ngmlc,
}

impl Interface {
    /// Whether it links a GMLC to the node that serves the caller.
    pub(crate) fn is_to_serving_node(self) -> bool {
        matches!(self, Self::Lg | Self::Slg | Self::Nl2)
    }

    /// Whether a request and its answer are paired by their connection alone.
    pub fn is_over_http(self) -> bool {
        matches!(self, Self::Le | Self::Lost | Self::Nl1 | Self::Nl2 | Self::Nl6 | Self::Ngmlc)
    }
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What a node does in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Role {
    /// The caller's handset.
    #[serde(rename = "UE")]
    Ue,
    /// An RNC, eNB or gNB.
    #[serde(rename = "RAN")]
    Ran,
    /// The serving node of a circuit-switched call.
    #[serde(rename = "MSC")]
    Msc,
    /// The serving node in GPRS and UMTS.
    #[serde(rename = "SGSN")]
    Sgsn,
    /// The serving node in LTE.
    #[serde(rename = "MME")]
    Mme,
    /// The serving node in 5G.
    #[serde(rename = "AMF")]
    Amf,
    /// The packet gateway.
    #[serde(rename = "GGSN")]
    Ggsn,
    /// The gateway between ISUP and SIP.
    #[serde(rename = "MGCF")]
    Mgcf,
    /// The UE's first SIP proxy.
    #[serde(rename = "P-CSCF")]
    PCscf,
    /// The registrar.
    #[serde(rename = "S-CSCF")]
    SCscf,
    /// The anchor of voice call continuity.
    #[serde(rename = "CCCF")]
    Cccf,
    /// The proxy that routes emergency calls.
    #[serde(rename = "E-CSCF")]
    ECscf,
    /// The HSS or HLR.
    #[serde(rename = "HSS")]
    Hss,
    /// The control-plane location server.
    #[serde(rename = "E-SMLC")]
    ESmlc,
    /// The SUPL location server.
    #[serde(rename = "SLP")]
    Slp,
    /// The gateway mobile location centre.
    #[serde(rename = "GMLC")]
    Gmlc,
    /// The location retrieval function.
    #[serde(rename = "LRF")]
    Lrf,
    /// The public safety answering point.
    #[serde(rename = "PSAP")]
    Psap,
    /// A location information server, which answers HELD or presence and is no GMLC.
    #[serde(rename = "LIS")]
    Lis,
    /// The LoST server.
    #[serde(rename = "ECRF")]
    Ecrf,
    /// The server that gives out the floor in push-to-talk.
    #[serde(rename = "PTT server")]
    PttServer,
    /// The location server of a 5G core.
    #[serde(rename = "LMF")]
    Lmf,
    /// The subscriber database of a 5G core.
    #[serde(rename = "UDM")]
    Udm,
    /// A proxy between the functions of a 5G core.
    #[serde(rename = "SCP")]
    Scp,
    /// The anchor of SRVCC.
    #[serde(rename = "EATF")]
    Eatf,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
