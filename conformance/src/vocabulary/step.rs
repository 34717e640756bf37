//! The steps of the procedures, in the order in which a report lists them.

use super::Procedure;

/// A step of a procedure. Steps order as they are declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step(u8);

struct StepText {
    procedure: Procedure,
    name: &'static str,
    title: &'static str,
    remark: &'static str,
}

impl Step {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u8::MAX).take(STEPS.len()).map(Self)
    }

    pub fn procedure(self) -> Procedure {
        STEPS[usize::from(self.0)].procedure
    }

    /// Such as `CS-6`. No later release changes it.
    pub fn name(self) -> &'static str {
        STEPS[usize::from(self.0)].name
    }

    /// The message that stands for it.
    pub fn title(self) -> &'static str {
        STEPS[usize::from(self.0)].title
    }

    /// What the manual adds to the title; empty for most.
    pub fn remark(self) -> &'static str {
        STEPS[usize::from(self.0)].remark.trim_start()
    }
}

/// A step's comment is its remark.
macro_rules! steps {
    ($($procedure:ident { $($(#[doc = $line:literal])* $step:ident $name:literal $title:literal,)+ })+) => {
        #[allow(non_camel_case_types)]
        enum StepIndex { $($($step,)+)+ }
        const STEPS: &[StepText] = &[$($(StepText {
            procedure: Procedure::$procedure,
            name: $name,
            title: $title,
            remark: concat!($($line),*),
        },)+)+];
        $($(pub const $step: Step = Step(StepIndex::$step as u8);)+)+
    };
}

steps! {
    Cid {
        /// With the cell.
        CID_2 "CID-2" "Notify-Request",
        CID_3 "CID-3" "Notify-Answer",
        /// With `sos` in Contact.
        CID_4 "CID-4" "REGISTER",
        CID_5 "CID-5" "REGISTER to the S-CSCF",
        CID_6 "CID-6" "Server-Assignment-Request",
        /// With the cell.
        CID_7 "CID-7" "Server-Assignment-Answer",
        /// With the cell in a `network-provided` P-Access-Network-Info.
        CID_8 "CID-8" "200 OK to the P-CSCF",
        CID_9 "CID-9" "200 OK to the UE",
        CID_10 "CID-10" "INVITE",
        /// With the cell in a `network-provided` P-Access-Network-Info.
        CID_11 "CID-11" "INVITE to the E-CSCF",
    }
    VccIms {
        VCC_IMS_2 "VCC-IMS-2" "REGISTER",
        VCC_IMS_3 "VCC-IMS-3" "INVITE",
        VCC_IMS_4 "VCC-IMS-4" "INVITE towards the CCCF",
        VCC_IMS_5 "VCC-IMS-5" "the CCCF's INVITE",
        VCC_IMS_6 "VCC-IMS-6" "INVITE to the LRF",
        VCC_IMS_11 "VCC-IMS-11" "200 OK to the CCCF",
        VCC_IMS_12 "VCC-IMS-12" "the CCCF's 200 OK",
    }
    VccCs {
        VCC_CS_2 "VCC-CS-2" "Emergency Setup",
        VCC_CS_4 "VCC-CS-4" "subscriberLocationReport",
        /// With the IMRN.
        VCC_CS_5 "VCC-CS-5" "subscriberLocationReport result",
        VCC_CS_6 "VCC-CS-6" "IAM",
        VCC_CS_7 "VCC-CS-7" "the MGCF's INVITE",
        VCC_CS_8 "VCC-CS-8" "the CCCF's INVITE",
        VCC_CS_9 "VCC-CS-9" "INVITE to the LRF",
    }
    Cs {
        /// GTP-C Create PDP Context or Create Session. RANAP CommonID ties the Iu connection to the
        /// IMSI.
        CS_1 "CS-1" "Create PDP Context",
        /// The emergency INVITE, up to the E-CSCF.
        CS_2 "CS-2" "INVITE",
        CS_3 "CS-3" "INVITE to the LRF",
        CS_4 "CS-4" "sendRoutingInfoForLCS",
        CS_5 "CS-5" "sendRoutingInfoForLCS result",
        CS_6 "CS-6" "provideSubscriberLocation",
        CS_7 "CS-7" "LocationReportingControl",
        CS_8 "CS-8" "positioning",
        CS_9 "CS-9" "LocationReport",
        CS_10 "CS-10" "provideSubscriberLocation result",
        /// A 300 with the PSAP in Contact, and perhaps an ESQK embedded in it.
        CS_11 "CS-11" "the LRF's answer",
        /// It may go to an MGCF, which sends an IAM.
        CS_12 "CS-12" "INVITE to the PSAP",
        CS_13 "CS-13" "200 OK",
        CS_14 "CS-14" "ACK",
        CS_15 "CS-15" "emerep",
    }
    NiLr {
        /// An SLg Location-Report-Request or one of MAP's standard reports, for an origination or a
        /// release, and its answer.
        NI_LR "NI-LR" "network-induced location report",
    }
    FiveGNi {
        /// Or a Service Request for emergency services, with the answer.
        FIVE_G_NI_1 "5G-NI-1" "emergency registration or PDU session",
        FIVE_G_NI_2 "5G-NI-2" "DetermineLocation",
        /// 5G-POS, any number of times.
        FIVE_G_NI_3 "5G-NI-3" "positioning",
        FIVE_G_NI_4 "5G-NI-4" "the LMF's answer",
        /// With `EMERGENCY_CALL_ORIGINATION`, and its answer.
        FIVE_G_NI_5 "5G-NI-5" "EventNotify",
        /// MLP `emerep`.
        FIVE_G_NI_6 "5G-NI-6" "report to the PSAP",
        /// With `EMERGENCY_CALL_RELEASE`, and its answer.
        FIVE_G_NI_7 "5G-NI-7" "EventNotify of the release",
    }
    FiveGMt {
        /// MLP `eme_lir`, a HELD request, or ProvideLocation over Ngmlc.
        FIVE_G_MT_1 "5G-MT-1" "location request",
        FIVE_G_MT_2 "5G-MT-2" "query to the UDM",
        FIVE_G_MT_3 "5G-MT-3" "ProvidePositioningInfo",
        FIVE_G_MT_4 "5G-MT-4" "DetermineLocation",
        /// 5G-POS, any number of times.
        FIVE_G_MT_5 "5G-MT-5" "positioning",
        FIVE_G_MT_6 "5G-MT-6" "the LMF's answer",
        FIVE_G_MT_7 "5G-MT-7" "the AMF's answer",
        FIVE_G_MT_8 "5G-MT-8" "location answer",
    }
    FiveGHo {
        FIVE_G_HO_1 "5G-HO-1" "handover",
        /// The open 5G-MT-7 with the target or with 409 `HO_TO_EPS`; or EventNotify with
        /// `EMERGENCY_CALL_HANDOVER`, from the source or the target.
        FIVE_G_HO_2 "5G-HO-2" "news of the handover",
        FIVE_G_HO_3 "5G-HO-3" "request to the target",
    }
    EfCp {
        EF_CP_1 "EF-CP-1" "eme_lir",
        EF_CP_2A "EF-CP-2a" "Provide-Location-Request for high accuracy",
        EF_CP_2B "EF-CP-2b" "Provide-Location-Request for low accuracy",
        EF_CP_3A "EF-CP-3a" "Location-Request for high accuracy",
        EF_CP_3B "EF-CP-3b" "Location-Request for low accuracy",
        EF_CP_5A "EF-CP-5a" "Location-Response with the early fix",
        EF_CP_5B "EF-CP-5b" "Location-Response with the final fix",
        EF_CP_6A "EF-CP-6a" "Provide-Location-Answer with the early fix",
        EF_CP_6B "EF-CP-6b" "Provide-Location-Answer with the final fix",
        EF_CP_7 "EF-CP-7" "eme_lia",
        EF_CP_8 "EF-CP-8" "eme_lir for the final fix",
        EF_CP_9 "EF-CP-9" "eme_lia with the final fix",
    }
    EpcHo {
        /// It is known from EPC-HO-3 or EPC-HO-4 alone.
        EPC_HO_1 "EPC-HO-1" "handover",
        /// And the Location-Response.
        EPC_HO_2 "EPC-HO-2" "Location-Abort",
        /// Serving-Node in the open Provide-Location-Answer, or a report and its answer.
        EPC_HO_3 "EPC-HO-3" "the old node's update",
        /// Over SLg, or from an MSC over MAP; and its answer.
        EPC_HO_4 "EPC-HO-4" "the new node's report",
        EPC_HO_5 "EPC-HO-5" "location request to the new node",
    }
    Ef {
        EF_1 "EF-1" "RequestLocationInformation",
        /// ProvideLocationInformation with `earlyFixReport`, perhaps in parts.
        EF_2 "EF-2" "the early fix",
        /// ProvideLocationInformation, perhaps in parts.
        EF_3 "EF-3" "the final fix",
    }
    EfPeriodic {
        /// With periodic reporting.
        EF_PERIODIC_1 "EF-PERIODIC-1" "RequestLocationInformation",
        EF_PERIODIC_2 "EF-PERIODIC-2" "the first periodic report",
        EF_PERIODIC_3 "EF-PERIODIC-3" "a periodic report",
        EF_PERIODIC_4 "EF-PERIODIC-4" "the last periodic report",
    }
    FiveGPos {
        /// With LPP, and its answer.
        FIVE_G_POS_1 "5G-POS-1" "N1N2MessageTransfer",
        FIVE_G_POS_2 "5G-POS-2" "DL NAS TRANSPORT",
        FIVE_G_POS_3 "5G-POS-3" "UL NAS TRANSPORT",
        FIVE_G_POS_4 "5G-POS-4" "N1MessageNotify",
        /// With NRPPa, and its way on in NGAP.
        FIVE_G_POS_5 "5G-POS-5" "N1N2MessageTransfer",
        /// With NGAP's uplink NRPPa transport before it.
        FIVE_G_POS_6 "5G-POS-6" "N2InfoNotify",
    }
    VccA {
        VCC_A_1 "VCC-A-1" "Setup to the VDN",
        VCC_A_3 "VCC-A-3" "IAM",
        VCC_A_4 "VCC-A-4" "the MGCF's INVITE",
        /// A re-INVITE or an UPDATE.
        VCC_A_5 "VCC-A-5" "update of the remote leg",
        /// A `dialog` NOTIFY with the new session description.
        VCC_A_6 "VCC-A-6" "Location Update",
        VCC_A_8 "VCC-A-8" "answer on the new leg",
        VCC_A_9 "VCC-A-9" "release of the old leg",
    }
    VccB {
        VCC_B_1 "VCC-B-1" "Emergency Setup",
        VCC_B_2 "VCC-B-2" "subscriberLocationReport",
        /// With the VDN.
        VCC_B_3 "VCC-B-3" "subscriberLocationReport result",
        VCC_B_4 "VCC-B-4" "IAM",
        VCC_B_5 "VCC-B-5" "the MGCF's INVITE",
        /// A re-INVITE or an UPDATE.
        VCC_B_6 "VCC-B-6" "update of the remote leg",
        /// A `dialog` NOTIFY with the new session description.
        VCC_B_7 "VCC-B-7" "Location Update",
        VCC_B_9 "VCC-B-9" "answer on the new leg",
        VCC_B_10 "VCC-B-10" "release of the old leg",
    }
    VccC {
        VCC_C_1 "VCC-C-1" "INVITE to the VDI",
        VCC_C_2 "VCC-C-2" "INVITE towards the CCCF",
        /// A re-INVITE or an UPDATE.
        VCC_C_3 "VCC-C-3" "update of the remote leg",
        /// A `dialog` NOTIFY with the new session description.
        VCC_C_4 "VCC-C-4" "Location Update",
        VCC_C_6 "VCC-C-6" "release of the old leg",
    }
    VccD {
        VCC_D_1 "VCC-D-1" "INVITE marked as a transfer",
        VCC_D_2 "VCC-D-2" "INVITE to the LRF",
        /// A 300 with the VDI.
        VCC_D_4 "VCC-D-4" "the LRF's answer",
        VCC_D_5 "VCC-D-5" "INVITE towards the CCCF",
        /// A re-INVITE or an UPDATE.
        VCC_D_7 "VCC-D-7" "update of the remote leg",
        /// A `dialog` NOTIFY with the new session description.
        VCC_D_8 "VCC-D-8" "Location Update",
        VCC_D_10 "VCC-D-10" "release of the old leg",
    }
    Srvcc {
        SRVCC_1 "SRVCC-1" "INVITE to the EATF",
        /// Back to the E-CSCF, with a new Call-ID or the same.
        SRVCC_2 "SRVCC-2" "the EATF's INVITE",
        SRVCC_3 "SRVCC-3" "PS to CS Request",
        SRVCC_4 "SRVCC-4" "PS to CS Response",
        /// Perhaps through an I-CSCF or an MGCF, before or after SRVCC-4.
        SRVCC_5 "SRVCC-5" "INVITE to the E-STN-SR",
        /// A re-INVITE or an UPDATE; while the PSAP rings, also a PRACK.
        SRVCC_6 "SRVCC-6" "update of the PSAP's leg",
        SRVCC_7 "SRVCC-7" "the answer to the MSC",
        /// The UE may never arrive.
        SRVCC_8 "SRVCC-8" "Complete Notification",
        /// A BYE, or the error that ends an INVITE which still rang.
        SRVCC_9 "SRVCC-9" "release of the old leg",
        /// On Sv; and in SIP with `Reason: SIP;cause=487`.
        SRVCC_11 "SRVCC-11" "cancellation",
    }
    Lp {
        /// MLP `eme_lir`, or a HELD request.
        LP_1 "LP-1" "location request",
        LP_2 "LP-2" "sendRoutingInfoForLCS",
        LP_3 "LP-3" "sendRoutingInfoForLCS result",
        LP_4 "LP-4" "provideSubscriberLocation",
        LP_5 "LP-5" "LocationReportingControl",
        LP_6 "LP-6" "positioning",
        LP_7 "LP-7" "LocationReport",
        LP_8 "LP-8" "provideSubscriberLocation result",
        /// MLP `eme_lia`, or the HELD response.
        LP_9 "LP-9" "location answer",
        LP_10 "LP-10" "BYE",
        /// A `dialog` NOTIFY with state `terminated`, to an LRF that has subscribed.
        LP_11 "LP-11" "NOTIFY of the release",
        LP_12 "LP-12" "200 OK to the NOTIFY",
    }
    Alr {
        ALR_1 "ALR-1" "change of service area",
        ALR_2 "ALR-2" "positioning",
        /// One that answers no single request.
        ALR_3 "ALR-3" "LocationReport",
        /// With `activeReporting`, and its result. Faults of `terminateActiveReport` stand here
        /// too.
        ALR_4 "ALR-4" "subscriberLocationReport",
        /// MLP `slrep`, `tlrep` or `emerep`.
        ALR_5 "ALR-5" "report to the PSAP",
        ALR_6 "ALR-6" "BYE",
        /// A `dialog` NOTIFY with state `terminated`, to an LRF that has subscribed.
        ALR_7 "ALR-7" "NOTIFY of the release",
        ALR_8 "ALR-8" "200 OK to the NOTIFY",
    }
    Ims {
        /// With `sos` in the Contact URI.
        IMS_2 "IMS-2" "emergency REGISTER",
        IMS_3 "IMS-3" "200 OK to the REGISTER",
        /// It refuses no call: the UE registers again, or calls anonymously.
        IMS_4 "IMS-4" "refusal of the REGISTER",
        IMS_5 "IMS-5" "the UE's INVITE",
        IMS_6 "IMS-6" "the P-CSCF's INVITE",
        IMS_7 "IMS-7" "380 Alternative Service",
        /// On Rx, with Service-URN.
        IMS_8 "IMS-8" "AA-Request",
        IMS_9 "IMS-9" "INVITE to the LRF",
        IMS_10 "IMS-10" "the LRF's answer",
        IMS_11 "IMS-11" "the E-CSCF's INVITE",
        /// After silence, a 4xx or a 5xx.
        IMS_12 "IMS-12" "INVITE to the next PSAP",
        /// As they leave the E-CSCF.
        IMS_13 "IMS-13" "18x and 200 OK",
        /// From a UE that dialled a number, and has learned that it is an emergency number.
        IMS_14 "IMS-14" "UPDATE with the location",
        IMS_15 "IMS-15" "the LRF's dialog subscription",
        IMS_16 "IMS-16" "presence SUBSCRIBE and NOTIFY",
        IMS_17 "IMS-17" "BYE",
        IMS_18 "IMS-18" "callback",
    }
    Ptt {
        PTT_1 "PTT-1" "INVITE, 200 OK and ACK",
        /// An INVITE may imply it.
        PTT_2 "PTT-2" "Request",
        /// Or `mc_granted` in an SDP answer.
        PTT_3 "PTT-3" "Granted",
        PTT_4 "PTT-4" "the talker's RTP",
        PTT_5 "PTT-5" "the holder's Release",
        PTT_6 "PTT-6" "Revoke",
    }
}
