//! Judges a call. Each procedure walks the call's events, records the steps that it recognises,
//! and hands what it learned to those that build on it.

mod active;
mod cell_id;
mod conclusion;
mod control_plane;
mod delivery;
mod integrity;
mod judge;
mod locate;
mod lpp;
mod polling;
mod query;
mod release;
mod roster;
mod routing;
mod rule;
mod setup;
mod sip;
mod step;
mod timeline;
mod vcc;
mod wait;

pub use conclusion::Circumstances;
pub use judge::Judge;
pub use rule::{Rule, Severity};

static RULES: &[&[&Rule]] = &[
    setup::RULES,
    locate::RULES,
    polling::RULES,
    active::RULES,
    delivery::RULES,
    release::RULES,
    lpp::early_fix::RULES,
    lpp::periodic::RULES,
    lpp::transaction::RULES,
    lpp::transport::RULES,
    control_plane::RULES,
    cell_id::RULES,
    vcc::origination::RULES,
    vcc::access::RULES,
    vcc::handover::RULES,
    vcc::continuity::RULES,
    integrity::RULES,
    wait::RULES,
    conclusion::RULES,
];

impl Judge<'_> {
    /// Runs every procedure over the call.
    pub fn run(&mut self) {
        let sip = sip::Transactions::of(self);
        let mut routing = routing::Routing::of(self, &sip);
        let vcc = vcc::Vcc::recognise(self, &mut routing);

        cell_id::judge(self, &sip, &routing, vcc.is_from_ims());
        vcc::origination::judge(self, &sip, &routing, &vcc);
        let setup = setup::judge_routing(self, &routing);
        let transfers = vcc::judge_transfers(self, &sip, &routing, &vcc);
        let release = release::Release::of(self, &sip, &routing);

        let mut queries = query::Queries::of(self, &routing);
        let positioning = lpp::judge(self);
        let locating = locate::judge(self, &mut queries, &release);
        control_plane::judge(self, &mut queries, &positioning);
        locate::judge_lost_requests(self, &queries, &locating);
        polling::judge(self, &queries, &locating);
        vcc::continuity::judge(self, &routing, &vcc, &transfers, &queries, &locating);
        let reports = active::judge(self, &locating, &release);
        delivery::judge(self, &setup, &locating, &reports, &release);

        setup::judge_answers(self, &sip, &routing, &queries);
        release.judge(self, &routing, reports.in_use);
        integrity::judge(self, &sip, &routing);
    }
}
