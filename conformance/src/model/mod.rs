//! The call model: what happened in a call, worked out from its events. It raises no finding.
//!
//! A search here is bounded by a timer or by a named event, never by a count of messages. The
//! model also asks whether two messages lie within a timer, where that decides how they belong together.

pub mod bearer;
pub mod branch;
pub mod control_plane;
pub mod conveyance;
pub mod delivery;
pub mod difference;
mod extent;
mod fallback;
pub mod five_g;
pub mod flaw;
pub mod given;
mod hang_up;
pub mod hss;
pub mod ims;
pub mod locating;
pub mod lpp;
pub mod naming;
pub mod outcome;
pub mod overtaken;
pub mod provenance;
mod proxy;
pub mod query;
mod radio;
pub mod registration;
pub mod relay;
pub mod release;
pub mod relocation;
pub mod remote_update;
pub mod reporting;
mod roles;
pub mod routing;
mod scene;
pub mod setup;
pub mod srvcc;
mod summary;
pub mod talk;
mod timeline;
pub mod transaction;
mod updates;
pub mod vcc;

pub use scene::{Exchange, Scene};

use crate::event::Event;
use crate::limits;
use bearer::Bearers;
use control_plane::ControlPlane;
use conveyance::Way;
use delivery::Delivery;
use five_g::FiveG;
use given::Given;
use locating::Locating;
use lpp::Positioning;
use outcome::{Reach, ReturnCall};
use query::Queries;
use registration::{CellTransfer, Registration};
use release::Release;
use reporting::Reporting;
use routing::Routing;
use setup::Setup;
use srvcc::Srvcc;
use timeline::Timeline;
use transaction::Transactions;
use vcc::Vcc;
use vcc::continuity::Continuity;

pub struct CallModel<'a> {
    pub scene: &'a Scene<'a>,
    pub bearers: Bearers<'a>,
    pub sip: Transactions<'a>,
    pub routing: Routing<'a>,
    pub registration: Registration<'a>,
    pub cell: Option<CellTransfer<'a>>,
    /// None if nothing of the setup is captured.
    pub setup: Option<Setup<'a>>,
    pub reach: Option<Reach<'a>>,
    pub way: Way<'a>,
    pub given: Given<'a>,
    pub passed_locations: Vec<provenance::PassedLocation<'a>>,
    pub naming: naming::Naming<'a>,
    pub ims: Option<ims::Ims<'a>>,
    /// Only a push-to-talk session has this, and it has nothing else.
    pub talk: Option<talk::TalkSession<'a>>,
    pub callbacks: Vec<ReturnCall<'a>>,
    /// Each query of the E-CSCF or the PSAP, and each request of the GMLC over MAP.
    pub locatings: Vec<Locating<'a>>,
    pub first_report: Option<Delivery<'a>>,
    pub reporting: Reporting<'a>,
    pub positioning: Positioning<'a>,
    pub control_plane: ControlPlane<'a>,
    pub relocations: Vec<relocation::Relocation<'a>>,
    pub overtaken: Vec<overtaken::Overtaken<'a>>,
    pub five_g: FiveG<'a>,
    pub vcc: Vcc<'a>,
    pub srvcc: Srvcc<'a>,
    pub continuity: Continuity<'a>,
    pub release: Release<'a>,
    pub flawed: Vec<flaw::Flawed<'a>>,
    /// Final answers whose request is not in the capture.
    pub unasked_answers: Timeline<'a>,
    /// Whether the capture holds the call's beginning.
    pub shows_start: bool,
    /// The limits that kept parts of the call out of the model, in words.
    pub limits: Vec<String>,
}

impl<'a> CallModel<'a> {
    pub fn of(scene: &'a Scene<'a>) -> Self {
        let sip = Transactions::of(scene);
        let unasked =
            scene.events().filter(|own| own.answer().is_some_and(|a| a.request.is_none()));
        let strays = sip.strays.iter().copied().filter(|stray| !stray.is_provisional());
        let unasked_answers = scene.timeline(unasked.chain(strays).map(|answer| (answer, ())));

        let mut routing = Routing::of(scene, &sip);
        let vcc = Vcc::of(scene, &sip, &mut routing);
        routing.link_hops(scene);
        let srvcc = Srvcc::of(scene, &sip, &mut routing, &vcc);
        let bearers = Bearers::of(scene);
        let release = Release::of(scene, &sip, &routing, &vcc, &srvcc, &bearers);
        let mut registration = Registration::of(&sip, &routing, vcc.from_ims.is_some());
        let cell = CellTransfer::of(scene, &routing, &registration);
        registration.carries_cell = cell.is_some();

        let mut queries = Queries::of(scene, &sip, &routing);
        let mut radio = radio::Radio::of(scene);
        let attempts = locating::attempts(scene, &mut queries, &mut radio, &release);
        let (requests, parcels) = five_g::prepare(scene, &mut queries, &release);
        let positioning = Positioning::of(scene, &release, &parcels.lpp);
        let control_plane = ControlPlane::of(scene, &mut queries, &positioning, &vcc, &release);
        let relocations = relocation::find(scene);
        let overtaken = overtaken::find(scene, &relocations, &control_plane.rounds);
        let five_g =
            FiveG::of(scene, requests, parcels, &mut queries, (&positioning, &bearers, &release));
        let (mut locatings, others) =
            attempts.complete(scene, &queries, &mut radio, &unasked_answers);
        locatings.sort_by_key(|locating| locating.start().sequence);
        let continuity =
            Continuity::of(scene, &routing, &vcc, &queries, &locatings, &control_plane);

        let mut setup = Setup::of(scene, &sip, &routing, &vcc, &srvcc);
        // The INVITE to the PSAP comes after the GMLC's request, which the capture may have missed.
        let is_dialling_seen = setup.as_ref().is_some_and(|own| !own.invites.is_empty());
        let mut reporting =
            Reporting::of(scene, is_dialling_seen, &locatings, others, &radio, &release);
        let first_report =
            delivery::assign(scene, &routing, setup.as_ref(), &locatings, &mut reporting, &release);
        if first_report.is_some() {
            setup.get_or_insert_default();
        }

        let reach = Reach::of(scene, &sip, &routing, &vcc, &srvcc);
        let way =
            routing.psap_hop().map(|last| Way::of(scene, &sip, &routing, last)).unwrap_or_default();

        let too_many = |count: usize, what: &str| format!("more than {count} {what}");
        let limits = [
            routing
                .is_truncated
                .then(|| too_many(limits::INVITES_PER_CALL, "INVITEs outside a dialog")),
            vcc.is_truncated.then(|| too_many(limits::CIRCUITS_PER_CALL, "Setups and IAMs")),
        ];
        let mut call = Self {
            scene,
            flawed: flaw::find(scene, setup.as_ref(), &locatings),
            callbacks: outcome::callbacks(&sip, &routing),
            reach,
            way,
            given: Given::default(),
            passed_locations: Vec::new(),
            naming: naming::Naming::default(),
            bearers,
            ims: None,
            talk: talk::TalkSession::of(scene),
            sip,
            routing,
            registration,
            cell,
            setup,
            locatings,
            first_report,
            reporting,
            positioning,
            control_plane,
            relocations,
            overtaken,
            five_g,
            vcc,
            srvcc,
            continuity,
            release,
            unasked_answers,
            shows_start: false,
            limits: limits.into_iter().flatten().collect(),
        };
        call.shows_start = extent::shows_start(&call);
        call.given = call.find_given();
        call.passed_locations = provenance::passed_locations(&call);
        call.naming = naming::Naming::of(&call);
        call.ims = ims::Ims::of(&call);

        call
    }

    /// The first location, and each active report, on its way to the PSAP.
    fn deliveries(&self) -> impl Iterator<Item = &Delivery<'a>> {
        self.first_report.iter().chain(self.reporting.changes.iter().map(|own| &own.delivery))
    }

    pub fn is_fragment(&self) -> bool {
        extent::is_fragment(self)
    }

    /// Whether a message is the call's even if it stands in no step.
    pub fn is_sure_of(&self, event: &Event) -> bool {
        extent::is_sure_of(self, event)
    }
}
