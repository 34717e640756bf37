//! The procedures, in the order in which a report lists them.

macro_rules! procedures {
    ($($(#[doc = $line:literal])+ $procedure:ident $name:literal $title:literal,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Procedure {
            $($(#[doc = $line])+ $procedure,)+
        }

        impl Procedure {
            pub const ALL: &[Self] = &[$(Self::$procedure),+];

            /// Its abbreviation, which no later release changes.
            pub fn name(self) -> &'static str {
                match self { $(Self::$procedure => $name,)+ }
            }

            /// Its name in words.
            pub fn title(self) -> &'static str {
                match self { $(Self::$procedure => $title,)+ }
            }

            /// When it applies, and which of its bindings are this project's and not 3GPP's.
            pub fn explanation(self) -> &'static str {
                match self { $(Self::$procedure => concat!($($line),+).trim_start(),)+ }
            }
        }
    };
}

procedures! {
    /// The MME tells the HSS the caller's cell, and the emergency registration takes it to the
    /// E-CSCF. It applies once a Notify-Request carries a cell. The proposal has no stage 3, so the
    /// AVPs and the header are ours: Emergency-Services is the emergency indication, and
    /// EPS-Location-Information holds the cell.
    Cid "CID" "cell identity at registration",
    /// A CCCF anchors an emergency INVITE, so that the call can be transferred later. The CCCF is
    /// the node that begins a new Call-ID and shows a sign of VCC, which tells it from a border
    /// controller. CS-11 to CS-14 apply to its outgoing leg. The option tag `vcc`, and the SDP
    /// attributes `vdn` and `vdi` in a 200 OK, are ours.
    VccIms "VCC-IMS" "anchoring of an IMS call",
    /// The MSC routes an emergency call to a CCCF, by an IMRN that the GMLC gives it. CS-11 to
    /// CS-14 apply to the CCCF's outgoing leg. The IMRN in `na-ESRK` or `na-ESRD` is ours.
    VccCs "VCC-CS" "anchoring of a circuit-switched call",
    /// The E-CSCF asks the LRF where to route the call, and the GMLC locates the caller. An E-CSCF
    /// may route without an LRF, and an LRF by what the INVITE holds: CS-4 to CS-10 and CS-15 are
    /// required only once the GMLC locates the caller over MAP during CS-3. `emerep` as CS-15 is
    /// ours.
    Cs "CS" "call setup",
    /// The PSAP asks where the caller is. An answer from the GMLC's store needs none of LP-2 to
    /// LP-8. LP-10 to LP-12 end every call that does not use active reporting.
    Lp "LP" "location polling",
    /// The serving node reports each change of service area, from `initiateActiveReport` on.
    /// TS 29.002 has no active reporting, so the code points are ours: `initiateActiveReport` (6)
    /// and `terminateActiveReport` (7) in LocationEstimateType, and `activeReporting` (6) in
    /// LCS-Event. So are the MLP reports of ALR-5.
    Alr "ALR" "active location reporting",
    /// The serving node reports a call's origination or release by itself. An MME may locate the
    /// caller first, in steps EF-CP-3a and EF-CP-5b. It need not report at all, and a report needs
    /// no position. The emergency attach or PDN connection stands at this step too.
    NiLr "NI-LR" "network-induced location report",
    /// The AMF may locate an emergency caller by itself, and tells the GMLC of the call and of its
    /// end. A request that an SCP passes on, or that is sent again after a 307 or 308, is one step.
    FiveGNi "5G-NI" "network-induced location in 5GC",
    /// The GMLC asks the AMF where the caller is, and the AMF asks an LMF. Other clients' requests,
    /// and the positioning for them, are not judged.
    FiveGMt "5G-MT" "location request in 5GC",
    /// The caller moves to another AMF, to EPS or by 5G-SRVCC. It applies once an AMF tells the GMLC.
    FiveGHo "5G-HO" "handover of an emergency call from 5GC",
    /// The AMF passes LPP and NRPPa between the LMF and the radio side. These steps belong to the
    /// procedure that they serve, so no report lists 5G-POS itself. LPP is judged once, on the copy
    /// that is nearest to the UE, and after paging only from its delivery.
    FiveGPos "5G-POS" "positioning in 5GC",
    /// The target may send a rough position before the final one. Every LPP location transaction of
    /// a call is judged: in LCS-AP, in SUPL POS, in EPS or 5GS NAS with null ciphering, or alone as
    /// an exported PDU. A capture of only that link is enough. Sequence numbers, acknowledgements
    /// and retransmission are judged on the control plane; an Abort or an Error ends a transaction.
    Ef "EF" "LPP early fix",
    /// The server asks for periodic reports, of which the first is an early location.
    EfPeriodic "EF-PERIODIC" "periodic LPP reports",
    /// The GMLC sends two SLg requests for one query. Of two that overlap, the one with the coarser
    /// accuracy is for the early fix. The flow is an informative example in the contribution, so
    /// requiring it is ours. A single request is TS 23.271's EPC-MT-LR, and has the steps for high
    /// accuracy. It needs no query to the HSS, and the E-SMLC may answer from the cell alone.
    EfCp "EF-CP" "early fix on the control plane",
    /// The caller moves to another MME or SGSN, to 5GC, or by SRVCC to an MSC. It applies once the
    /// GMLC is told, by either side; neither has to tell it. Nodes are known by their Diameter names
    /// and their numbers, never by an address.
    EpcHo "EPC-HO" "location continuity in a handover",
    /// The UE moves the call to the CS domain by an ordinary call to the VDN. A call stays one call
    /// through any sequence of transfers. Without Iu and MAP, A and B look alike; the report then
    /// says so, and names the steps as in A. The `dialog` NOTIFY as the Location Update is ours.
    VccA "VCC-A" "transfer to CS by a call to the VDN",
    /// The UE moves the call to the CS domain by a second emergency call, and the GMLC gives the
    /// MSC the VDN. The VDN in `na-ESRK` or `na-ESRD` is ours.
    VccB "VCC-B" "transfer to CS by an emergency call",
    /// The UE moves the call to the IMS by an ordinary INVITE to the VDI.
    VccC "VCC-C" "transfer to IMS by a call to the VDI",
    /// The UE moves the call to the IMS by an emergency INVITE that is marked as a transfer. The
    /// user `vcc-transfer` in To as that mark is ours.
    VccD "VCC-D" "transfer to IMS by an emergency call",
    /// An MSC takes the call over from LTE or HSPA, and the EATF that anchors it switches the PSAP to
    /// the MSC's leg. It applies from the first message of a transfer on. The E-STN-SR needs no
    /// configuration: the transfer is an INVITE to a number, with the caller's IMEI or MSISDN, at the
    /// anchor or from the MSC. The EATF may be the E-CSCF's own node, and may keep the Call-ID.
    Srvcc "SRVCC" "transfer to CS by SRVCC",
    /// What TS 24.229 requires of the UE, the CSCFs and the LRF; it runs with `--suite ims`. A node is
    /// judged on the hop that leaves it. The E-CSCF is the node that asks the LRF, or else the first
    /// that names the PSAP. What hangs on operator policy or on "if available" is not required.
    Ims "IMS" "IMS emergency session",
    /// A group takes turns to talk, with OMA's TBCP or with MCPTT; it runs with `--suite ptt`. The
    /// dialogs in which the server gives the same Contact URI with `isfocus` are one session, and
    /// their SDP ties floor messages and RTP to a member. The clauses are MCPTT's, and holding TBCP
    /// to them is ours.
    Ptt "PTT" "push-to-talk",
}
