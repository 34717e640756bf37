//! The messages that say where the caller is, or should, whatever their protocol.

use crate::event::{
    AnswerDetail, Area, Dating, Event, Fact, LocationType, LppBody, Point, PushKind, Refusal,
    ReportEvent,
};
use crate::model::Scene;
use crate::model::proxy::is_reset;
use crate::vocabulary::Interface;

/// How far a location has come on its way to the PSAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// In SIP, which takes it from the UE to the PSAP on a way of its own.
    Sip,
    /// From the UE, in LPP.
    Ue,
    /// From the radio network or the location server, to the serving node.
    Access,
    /// From the serving node, to the GMLC.
    Core,
    /// From the GMLC or a LIS, to its client.
    Client,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Location,
    /// An error in place of a location.
    Failure,
    /// Neither of the two.
    Nothing,
    /// It is broken, or has another purpose.
    Other,
}

#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub event: &'a Event,
    pub stage: Stage,
    pub content: Content,
    pub position: Option<Point>,
    pub area: Option<Area>,
    /// The request that it answers.
    pub request: Option<&'a Event>,
}

impl<'a> Statement<'a> {
    pub fn of(scene: &Scene<'a>, event: &'a Event) -> Option<Self> {
        let (mut position, area) = event.place();
        let has_place = position.is_some() || area.is_some();
        let request = scene.request_of(event);
        let stage = match (&event.fact, event.interface) {
            (Fact::Sip(sip), _) => {
                position = Some(*sip.location.as_ref()?.value.points.first()?);
                if sip.is_for_presence() && sip.vias <= 1 { Stage::Client } else { Stage::Sip }
            }
            (Fact::Lpp(_), _) if has_place => Stage::Ue,
            (Fact::AreaReport(_), _) | (Fact::Answer(_), Interface::Sls) => Stage::Access,
            _ if is_reset(event) => return None,
            (Fact::Answer(_), Interface::Nl1 | Interface::Nl2) => {
                match request.map(|own| own.locate()) {
                    Some(None) => return None,
                    _ if event.interface == Interface::Nl1 => Stage::Access,
                    _ => Stage::Core,
                }
            }
            (Fact::Report(_), _) => Stage::Core,
            (Fact::Answer(_), Interface::Lg | Interface::Slg)
                if request.is_none_or(|own| own.locate().is_some()) =>
            {
                Stage::Core
            }
            (Fact::Answer(_) | Fact::Push(_), Interface::Le | Interface::Ngmlc) => Stage::Client,
            _ => return None,
        };
        let content = match &event.fact {
            _ if event.has_lost_content() => Content::Other,
            _ if has_place || position.is_some() => Content::Location,
            Fact::AreaReport(report) if report.has_cause => Content::Failure,
            Fact::AreaReport(_) => Content::Nothing,
            Fact::Report(report) if report.event == ReportEvent::ActiveReporting => {
                Content::Nothing
            }
            Fact::Push(push) if push.content.has_location() => Content::Location,
            Fact::Push(push) if push.content.error.is_some() => Content::Failure,
            Fact::Push(push) if push.kind == PushKind::Update => Content::Nothing,
            Fact::Answer(answer) if answer.has_location() => Content::Location,
            Fact::Answer(answer) if answer.error == Some(Refusal::WithoutCause) => Content::Nothing,
            Fact::Answer(answer) if answer.error.is_some() => Content::Failure,
            // The old serving node names the new one in place of a location.
            Fact::Answer(answer) if answer.serving().is_named() => Content::Failure,
            // The LMF has a rule of its own for this, and the AMF may have nothing to give.
            Fact::Answer(_) if stage != Stage::Client && event.service().is_some() => {
                Content::Other
            }
            Fact::Answer(answer) => match answer.detail.as_deref() {
                // A client that names the device may ask for a URI; one that has a URI may not.
                Some(AnswerDetail::References)
                    if request.is_some_and(|own| own.names.is_some()) =>
                {
                    Content::Other
                }
                Some(AnswerDetail::Deferred(_)) => Content::Other,
                _ => Content::Nothing,
            },
            _ => Content::Other,
        };
        Some(Self { event, stage, content, position, area, request })
    }

    /// The type of location that its request asks for.
    pub fn asked(&self) -> Option<LocationType> {
        match &self.request?.fact {
            Fact::Query(query) => query.asked,
            Fact::Locate(locate) => locate.kind,
            _ => None,
        }
    }

    pub fn is_for_other_client(&self) -> bool {
        self.request.and_then(Event::locate).is_some_and(|own| !own.client.may_be_emergency())
    }

    pub fn is_early_fix(&self) -> bool {
        let Fact::Lpp(lpp) = &self.event.fact else { return false };
        matches!(&lpp.body, LppBody::Provide(own) if own.more_early.is_some())
    }

    /// Whether it is meant to give an earlier place than the present one.
    pub fn looks_back(&self) -> bool {
        self.asked() == Some(LocationType::Initial)
            || matches!(&self.event.fact, Fact::Push(push) if push.kind == PushKind::Release)
    }

    pub fn dating(&self) -> Dating {
        self.position.map(|own| own.dating).unwrap_or_default()
    }

    /// By the position where both have one, or else by the area.
    pub fn agrees_with(&self, scene: &Scene<'_>, other: &Self) -> Option<bool> {
        let as_sai = |own: &Self| own.area.and_then(Area::as_sai);
        let by_position = self
            .position
            .zip(other.position)
            .map(|(own, theirs)| scene.is_same_position(own, theirs));
        by_position.or_else(|| Some(as_sai(self)? == as_sai(other)?))
    }

    /// Whether it only says less exactly what `other` says.
    pub fn surrounds(&self, other: &Self) -> bool {
        self.position.zip(other.position).is_some_and(|(own, theirs)| {
            theirs.radius() < own.radius() && own.metres_to(theirs) <= own.radius()
        })
    }

    /// Its place in words.
    pub fn place(&self) -> String {
        let parts = self
            .position
            .map(|own| own.to_string())
            .into_iter()
            .chain(self.area.map(|own| own.to_string()));
        Vec::from_iter(parts).join(" in ")
    }
}
