//! The flows and their faults, by name.

use super::flow::*;
use crate::vocabulary::{Rule, Step, Suite};

/// A small deviation from a flow, which trips one rule at one step.
#[derive(Debug, PartialEq, Eq)]
pub struct Fault {
    pub(super) name: &'static str,
    step: Option<Step>,
}

impl Fault {
    pub(super) const fn at(step: Step, name: &'static str) -> Self {
        Self { name, step: Some(step) }
    }

    /// For a finding that stands at no step.
    pub(super) const fn anywhere(name: &'static str) -> Self {
        Self { name, step: None }
    }

    /// The name of its rule, followed by a dot and a word if it is a variant.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The rule that it trips.
    pub fn rule(&self) -> &'static Rule {
        let rule = self.name.split_once('.').map_or(self.name, |(rule, _)| rule);
        Rule::named(rule).expect("a fault is named after its rule")
    }

    /// The step at which it does so, or `any`.
    pub fn step(&self) -> &'static str {
        self.step.map_or("any", Step::name)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Plain(Script),
    /// Written as Wireshark's exported PDUs, since it has no carrier.
    Exported(Script),
    /// As long as its [`Drive`](super::Drive).
    Long(Script),
    /// Each plain flow in turn, among ordinary traffic.
    Mix,
}

/// One way for an emergency call to go, correct unless one of its faults is chosen.
#[derive(Debug)]
pub struct Flow {
    name: &'static str,
    summary: &'static str,
    pub(super) kind: Kind,
    procedures: &'static [&'static str],
    faults: &'static [&'static [Fault]],
}

impl Flow {
    /// Every flow.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        FLOWS.iter()
    }

    /// The flow with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|flow| flow.name == name)
    }

    /// Its name, such as `polling`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What happens in it, in one line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Procedures that each of its calls goes through, by the names that reports use.
    pub fn procedures(&self) -> &'static [&'static str] {
        self.procedures
    }

    /// The suite that those procedures and its faults need.
    pub fn suite(&self) -> Option<Suite> {
        self.procedures.iter().find_map(|name| name.parse().ok())
    }

    /// The faults that it can make.
    pub fn faults(&self) -> impl Iterator<Item = &'static Fault> + use<> {
        self.faults.iter().copied().flatten()
    }

    fn plain_script(&self) -> Option<Script> {
        match self.kind {
            Kind::Plain(script) if self.suite().is_none() => Some(script),
            _ => None,
        }
    }

    /// What begins with the emergency call of this `number`, each for a subscriber of its own.
    pub(super) fn scripts(&self, number: u64) -> impl Iterator<Item = Script> + use<> {
        let (call, beside) = match self.kind {
            Kind::Plain(script) | Kind::Exported(script) | Kind::Long(script) => {
                (Some(script), &[][..])
            }
            Kind::Mix => {
                let mut plain = FLOWS.iter().filter_map(Self::plain_script);
                let turn = number % plain.clone().count() as u64;
                (plain.nth(turn as usize), ordinary::BESIDE_EACH_CALL)
            }
        };
        call.into_iter().chain(beside.iter().copied())
    }
}

macro_rules! flows {
    ($($name:literal $summary:literal $kind:expr, $procedures:expr, [$($faults:expr),*];)*) => {
        &[$(Flow { name: $name, summary: $summary, kind: $kind, procedures: &$procedures, faults: &[$($faults),*] }),*]
    };
}

use Kind::*;

static FLOWS: &[Flow] = flows! {
    "polling" "call setup, and a PSAP that polls with MLP"
        Plain(polling::over_mlp), ["CS", "LP"],
        [setup::FAULTS, locate::SETUP_FAULTS, polling::FAULTS, polling::MLP_FAULTS, locate::POLL_FAULTS];
    "polling-held" "the PSAP polls a location URI with HELD"
        Plain(polling::over_held), ["CS", "LP"], [polling::FAULTS];
    "polling-pidf-lo" "the LRF routes on a PIDF-LO in the INVITE"
        Plain(polling::with_pidf_lo), ["CS", "LP"], [access::LOCATION_FAULTS];
    "polling-direct" "the handset's INVITE goes straight to the E-CSCF"
        Plain(polling::without_pcscf), ["CS", "LP"], [];
    "polling-fails" "one positioning fails, and the PSAP is told so"
        Plain(polling::with_failure), ["CS", "LP"], [];
    "polling-isup" "the PSAP is behind an MGCF, and knows only the ESQK"
        Plain(polling::behind_mgcf), ["CS", "LP"], [];
    "polling-no-sim" "the caller has only an IMEI"
        Plain(polling::without_sim), ["CS", "LP"], [];
    "polling-position" "the radio network gives a position, and one poll is answered from the store"
        Plain(location::from_radio), ["CS", "LP"], [location::FAULTS];
    "polling-async" "the PSAP's polls are answered in reports"
        Plain(location::asynchronous), ["CS", "LP"], [location::ASYNCHRONOUS_FAULTS, location::KEY_FAULTS];
    "cancelled" "the caller gives up while the PSAP rings"
        Plain(setup::cancelled), ["CS"], [];
    "lost" "a PIDF-LO in the INVITE, and an E-CSCF that routes by LoST"
        Plain(routing::by_lost), ["CS"], [routing::FAULTS];
    "failover" "the first PSAP is out of service, and the second answers"
        Plain(routing::with_failover), ["CS"], [routing::FAILOVER_FAULTS];
    "by-reference" "the handset sends a location URI, which the PSAP dereferences"
        Plain(routing::by_reference), ["CS", "LP"], [routing::REFERENCE_FAULTS];
    "referred" "the PSAP sends the caller on to another with REFER"
        Plain(routing::referred), ["CS"], [];
    "called-back" "the PSAP calls the caller back"
        Plain(routing::called_back), ["CS"], [routing::CALLBACK_FAULTS];
    "active" "active location reporting of a caller who moves"
        Plain(active::until_release), ["CS", "ALR"], [active::FAULTS];
    "active-terminated" "the GMLC ends the active reports before the call ends"
        Plain(active::terminated), ["CS", "ALR"], [active::TERMINATION_FAULTS];
    "early-fix" "an LPP early fix over the control plane: SLg and LCS-AP"
        Plain(control_plane::with_early_fix), ["EF", "EF-CP"],
        [early_fix::UNASKED, early_fix::FAULTS, control_plane::FAULTS];
    "early-fix-acknowledged" "the same with sequence numbers, acknowledgements and a retransmission"
        Plain(control_plane::acknowledged), ["EF", "EF-CP"], [session::FAULTS];
    "early-fix-no-sim" "the same for a caller who has only an IMEI"
        Plain(control_plane::without_sim), ["EF", "EF-CP"], [control_plane::NO_SIM_FAULTS];
    "early-fix-supl" "an early fix in SUPL POS"
        Plain(early_fix::over_supl), ["EF"], [early_fix::UNASKED, early_fix::FAULTS];
    "early-fix-s1ap" "an early fix in null-ciphered EPS NAS in S1AP"
        Plain(early_fix::over_s1ap), ["EF"],
        [early_fix::UNASKED, early_fix::FAULTS, early_fix::NAS_FAULTS];
    "early-fix-ngap" "an early fix in null-ciphered 5GS NAS in NGAP"
        Plain(early_fix::over_ngap), ["EF"],
        [early_fix::UNASKED, early_fix::FAULTS, early_fix::NAS_FAULTS];
    "early-fix-bare" "nothing but LPP, as exported PDUs"
        Exported(early_fix::bare), ["EF"], [early_fix::FAULTS];
    "early-fix-skipped" "the target has no early fix, and sends only the final one"
        Plain(early_fix::skipped), ["EF"], [];
    "early-fix-segmented" "the early fix in two parts; the request and the final fix in two segments"
        Plain(early_fix::segmented), ["EF"], [early_fix::SEGMENT_FAULTS];
    "periodic" "four periodic LPP reports in SUPL POS"
        Plain(periodic::over_supl), ["EF-PERIODIC"], [periodic::FAULTS];
    "two-requests" "a quick and then an accurate request, without an early fix"
        Plain(control_plane::two_requests), ["EF", "EF-CP"], [control_plane::HSS_FAULTS];
    "emergency-attach" "an emergency attach in S1AP, and a call"
        Plain(bearer::attach), ["CS"], [bearer::ATTACH_FAULTS];
    "emergency-pdn" "an ordinary attach, idle mode, an emergency PDN connection, and a call"
        Plain(bearer::pdn_connection), ["CS"], [bearer::PDN_FAULTS];
    "emergency-registration" "an emergency registration and PDU session in NGAP, and a call"
        Plain(bearer::registration), ["CS"], [bearer::FIVE_G_FAULTS];
    "ni-lr" "the MME reports the caller's location unasked"
        Plain(control_plane::network_induced), ["NI-LR"], [control_plane::REPORT_FAULTS];
    "epc-ni-lr" "the MME locates the caller at the attach and reports; the PSAP asks again"
        Plain(epc::induced), ["NI-LR", "EF-CP"], [epc::INDUCED_FAULTS];
    "epc-handover" "a handover during positioning: the old MME's answer names the new one"
        Plain(epc::handover_in_answer), ["EPC-HO"], [epc::ANSWER_FAULTS];
    "epc-handover-source" "the old MME reports the handover"
        Plain(epc::handover_from_source), ["EPC-HO"], [epc::SOURCE_FAULTS];
    "epc-handover-target" "the new MME reports the handover, and the old one aborts its positioning"
        Plain(epc::handover_from_target), ["EPC-HO"], [epc::TARGET_FAULTS];
    "epc-handover-5gc" "the MME reports a handover to 5GC"
        Plain(epc::handover_to_5gc), ["EPC-HO"], [epc::TO_5GC_FAULTS];
    "5g-ni-lr" "the AMF locates the caller with LPP, and tells the GMLC of the call and its end"
        Plain(five_g::network_induced), ["5G-NI", "EF"], [five_g::INDUCED_FAULTS];
    "5g-mt-lr" "the PSAP's query goes to the AMF and the LMF, with an early fix in HTTP/2 and NGAP"
        Plain(five_g::terminated), ["5G-NI", "5G-MT", "EF"],
        [five_g::TERMINATED_FAULTS, five_g::LPP_FAULTS];
    "5g-scp" "the same through an SCP"
        Plain(five_g::through_scp), ["5G-NI", "5G-MT", "EF"], [five_g::RELAYED_FAULTS];
    "5g-paging" "the same for an idle caller without a SIM, whom the LMF knows only by an id"
        Plain(five_g::paged), ["5G-NI", "5G-MT", "EF"], [];
    "5g-nrppa" "an LRF asks over Ngmlc, the GMLC asks the UDM, and the LMF uses NRPPa"
        Plain(five_g::by_nrppa), ["5G-NI", "5G-MT"], [five_g::NGMLC_FAULTS, five_g::NRPPA_FAULTS];
    "5g-handover" "the caller moves to another AMF during positioning"
        Plain(five_g::to_amf), ["5G-NI", "5G-MT", "5G-HO"], [five_g::HANDOVER_FAULTS];
    "5g-handover-eps" "the caller moves to EPS between two queries"
        Plain(five_g::to_eps), ["5G-MT", "5G-HO", "EF-CP"], [five_g::EPS_FAULTS];
    "cell-at-registration" "the cell goes from the MME through the HSS to the E-CSCF"
        Plain(cell_id::at_registration), ["CID"], [cell_id::FAULTS];
    "vcc-ims" "an IMS call is anchored in the CCCF"
        Plain(vcc::ims), ["VCC-IMS", "LP"], [vcc::IMS_FAULTS];
    "vcc-cs" "a CS call is anchored in the CCCF"
        Plain(vcc::cs), ["VCC-CS", "LP"], [vcc::CS_FAULTS];
    "vcc-a" "transfer to CS with an ordinary call to the VDN"
        Plain(vcc::a), ["VCC-IMS", "VCC-A", "LP"],
        [vcc::A_FAULTS, vcc::A_HANDOVER_FAULTS, vcc::POLL_FAULTS, vcc::CS_POLL_FAULTS];
    "vcc-b" "transfer to CS with an emergency call"
        Plain(vcc::b), ["VCC-IMS", "VCC-B", "LP"],
        [vcc::B_FAULTS, vcc::B_HANDOVER_FAULTS, vcc::POLL_FAULTS, vcc::CS_POLL_FAULTS];
    "vcc-c" "transfer to IMS with an ordinary INVITE to the VDI"
        Plain(vcc::c), ["VCC-CS", "VCC-C", "LP"],
        [vcc::C_FAULTS, vcc::C_HANDOVER_FAULTS, vcc::POLL_FAULTS];
    "vcc-d" "transfer to IMS with an emergency INVITE"
        Plain(vcc::d), ["VCC-CS", "VCC-D", "LP"],
        [vcc::D_FAULTS, vcc::D_HANDOVER_FAULTS, vcc::POLL_FAULTS];
    "vcc-chain" "transfers B, D, A and C in one call, with a poll after each"
        Plain(vcc::chain), ["VCC-IMS", "VCC-A", "VCC-B", "VCC-C", "VCC-D", "LP"], [];
    "vcc-isup" "transfers D and B with the PSAP behind an MGCF"
        Plain(vcc::behind_mgcf), ["VCC-CS", "VCC-D", "VCC-B", "LP"], [];
    "vcc-no-sim" "transfers D and B of a caller who has only an IMEI"
        Plain(vcc::without_sim), ["VCC-CS", "VCC-D", "VCC-B", "LP"], [];
    "srvcc" "a call that the EATF anchors moves from LTE to an MSC"
        Plain(srvcc::answered), ["SRVCC"], [srvcc::FAULTS, srvcc::SIM_FAULTS];
    "srvcc-no-sim" "the same for a caller who has only an IMEI, and an EATF that keeps the Call-ID"
        Plain(srvcc::without_sim), ["SRVCC"], [srvcc::FAULTS];
    "srvcc-ringing" "the call moves while the PSAP rings"
        Plain(srvcc::while_ringing), ["SRVCC"], [];
    "srvcc-cancelled" "the handover is cancelled, and the UE takes the call back"
        Plain(srvcc::cancelled), ["SRVCC"], [srvcc::RETURN_FAULTS];
    "srvcc-isup" "the P-CSCF ends the old leg, and the MSC calls through an MGCF"
        Plain(srvcc::through_mgcf), ["SRVCC"], [];
    "ims" "an emergency registration, Rx, an LRF and a failover, as TS 24.229 has them"
        Plain(ims::registered), ["IMS"], [ims::FAULTS];
    "ims-anonymous" "the registration is refused, and the UE calls anonymously"
        Plain(ims::anonymous), ["IMS"], [ims::ANONYMOUS_FAULTS];
    "ims-unaware" "the UE dials an emergency number as an ordinary one"
        Plain(ims::unaware), ["IMS"], [ims::UNAWARE_FAULTS];
    "ptt-tbcp" "push-to-talk with TBCP: a queue, a Deny, and a talker who is stopped"
        Plain(talk::with_tbcp), ["PTT"], [talk::FAULTS, talk::TBCP_FAULTS];
    "ptt-mcptt" "the same with MCPTT"
        Plain(talk::with_mcptt), ["PTT"], [talk::FAULTS, talk::MCPTT_FAULTS];
    "long-polling" "the PSAP polls a caller on a long drive"
        Long(polling::on_a_drive), ["CS", "LP"], [];
    "long-active" "the network reports each crossing of a long drive"
        Long(active::on_a_drive), ["CS", "ALR"], [];
    "mix" "the other flows in turn, among ordinary traffic and RTP"
        Mix, [], [];
};
