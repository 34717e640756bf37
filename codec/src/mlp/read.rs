//! Reading an MLP document.

use std::borrow::Cow;
use std::time::Duration;

use super::reference::System;
use super::{
    Client, Kind, LocationType, Message, Msid, MsidType, Outcome, Quality, Report,
    ResponseRequirement, Trigger, shape, time,
};
use crate::gad::{Position, Velocity};
use crate::pidf::CivicAddress;
use crate::xml::{Document, Element, Error, ErrorKind, Faults};

impl<'a> Message<'a> {
    /// Reads a document, with or without `svc_init` or `svc_result` around its service element.
    ///
    /// It fails only if that is not well-formed or has no such element: see [`faults`](Self::faults).
    pub fn parse(document: &'a [u8]) -> Result<Self, Error> {
        Self::read(&Document::parse(document)?)
    }

    /// As [`parse`](Self::parse), but of a document that breaks off or goes wrong after the start
    /// of its service element this gives what came before, with that fault as the only one.
    pub fn parse_partial(document: &'a [u8]) -> Result<Self, Error> {
        let (document, fault) = Document::parse_start(document)?;
        match (Self::read(&document), fault) {
            (outcome, None) => outcome,
            (Ok(message), Some(fault)) => Ok(Self {
                faults: Faults { defects: vec![fault], deviations: Vec::new() },
                ..message
            }),
            (Err(_), Some(fault)) => Err(fault),
        }
    }

    fn read(document: &Document<'a>) -> Result<Self, Error> {
        let root = document.root();
        let is_envelope = matches!(root.name(), "svc_init" | "svc_result");
        let mut candidates = std::iter::once(root).chain(root.children().filter(|_| is_envelope));
        let service = candidates.find_map(|element| Some((element, Kind::lookup(element.name())?)));
        let (service, kind) =
            service.ok_or_else(|| root.error(ErrorKind::Missing("an MLP service element")))?;

        let mut faults = document.faults();
        let holder = service.child("eme_event").unwrap_or(service);
        let reports =
            holder.children().filter(|child| matches!(child.name(), "pos" | "eme_pos" | "trl_pos"));
        let trigger = match (kind, reports.clone().next()) {
            (Kind::Emerep, _) => {
                faults.tolerate(keyword(holder, "eme_trigger", Trigger::lookup, None))
            }
            (Kind::Tlrep, Some(report)) => {
                faults.tolerate(keyword(report, "trl_trigger", Trigger::lookup, None))
            }
            _ => None,
        };
        let mut message = Self {
            kind,
            version: service.attribute("ver"),
            client: root.child("hdr").and_then(|header| header.child("client")).map(read_client),
            targets: read_msids(service.child("msids").unwrap_or(service), &mut faults),
            esrd: service.child_text("esrd"),
            esrk: service.child_text("esrk"),
            quality: service.child("eqop").map(|eqop| read_quality(eqop, &mut faults)),
            location_type: service.child("loc_type").and_then(|element| {
                faults.keep(keyword(
                    element,
                    "type",
                    LocationType::lookup,
                    Some(LocationType::Current),
                ))
            }),
            asynchronous: service.attribute("res_type").is_some_and(|mode| mode == "ASYNC"),
            request_id: service.child_text("req_id"),
            trigger,
            reports: reports.map(|report| read_report(report, &mut faults)).collect(),
            result: service.child("result").and_then(|_| faults.keep(read_outcome(service))),
            faults,
        };
        if let Some(what) = message.missing_content(service) {
            message.faults.defects.push(service.error(ErrorKind::Missing(what)));
        }
        Ok(message)
    }

    fn missing_content(&self, service: Element<'_, '_>) -> Option<&'static str> {
        let has_any =
            |names: &[&str]| service.children().any(|child| names.contains(&child.name()));
        match self.kind {
            Kind::EmeLir | Kind::Slir if !has_any(&["msids", "msid"]) => Some("msid"),
            Kind::EmeLia | Kind::Slia
                if self.reports.is_empty() && !has_any(&["result", "req_id"]) =>
            {
                Some("a position, req_id or result")
            }
            Kind::Emerep | Kind::Slrep | Kind::Tlrep if self.reports.is_empty() => {
                Some(self.kind.report_element())
            }
            _ => None,
        }
    }
}

fn keyword<T>(
    element: Element<'_, '_>,
    attribute: &'static str,
    lookup: fn(&str) -> Option<T>,
    default: Option<T>,
) -> Result<T, Error> {
    match element.attribute(attribute) {
        Some(text) => {
            lookup(&text).ok_or_else(|| element.invalid("a keyword that MLP defines", &text))
        }
        None => default.ok_or_else(|| element.error(ErrorKind::Missing(attribute))),
    }
}

fn read_client<'a>(client: Element<'_, 'a>) -> Client<'a> {
    Client {
        id: client.child_text("id").unwrap_or_default(),
        password: client.child_text("pwd"),
        service_id: client.child_text("serviceid"),
    }
}

fn read_msids<'a>(parent: Element<'_, 'a>, faults: &mut Faults) -> Vec<Msid<'a>> {
    let read = |msid: Element<'_, 'a>| {
        Some(Msid {
            kind: faults.keep(keyword(msid, "type", MsidType::lookup, Some(MsidType::Msisdn)))?,
            value: msid.text(),
            encrypted: msid.attribute("enc").is_some_and(|encoding| encoding == "CRP"),
        })
    };
    parent.children_named("msid").filter_map(read).collect()
}

fn read_quality(eqop: Element<'_, '_>, faults: &mut Faults) -> Quality {
    let seconds = |element: Element<'_, '_>| {
        element.read(&element.text(), "whole seconds").map(Duration::from_secs)
    };
    let requirement = |element| {
        keyword(
            element,
            "type",
            ResponseRequirement::lookup,
            Some(ResponseRequirement::DelayTolerant),
        )
    };
    Quality {
        response: eqop.child("resp_req").and_then(|element| faults.keep(requirement(element))),
        response_timer: eqop.child("resp_timer").and_then(|element| faults.keep(seconds(element))),
        horizontal_accuracy: eqop
            .child("hor_acc")
            .and_then(|element| faults.keep(element.number())),
        altitude_accuracy: eqop.child("alt_acc").and_then(|element| faults.keep(element.number())),
        max_age: eqop.child("max_loc_age").and_then(|element| faults.keep(seconds(element))),
    }
}

fn read_outcome<'a>(parent: Element<'_, 'a>) -> Result<Outcome<'a>, Error> {
    let result = parent.required("result")?;
    let code = result.read(&result.required_attribute("resid")?, "a number as resid")?;
    Ok(Outcome { code, text: result.text(), detail: parent.child_text("add_info") })
}

fn read_report<'a>(report: Element<'_, 'a>, faults: &mut Faults) -> Report<'a> {
    let (data, error) = (report.child("pd"), report.child("poserr"));
    let time = data
        .or(error)
        .map_or(report.child("time"), |parent| faults.tolerate(parent.required("time")));
    let system_name = data.and_then(reference_system);
    let system = system_name.as_deref().map_or(Some(System::Geographic), System::named);
    Report {
        msids: read_msids(report, faults),
        time: time.map(|element| time::read(element, faults)),
        position: data.zip(system).and_then(|(data, system)| read_position(data, system, faults)),
        reference_system: system_name.filter(|_| !matches!(system, Some(System::Geographic))),
        is_line: data
            .and_then(|data| data.child("shape").or(wrapped_shape(data)))
            .is_some_and(shape::is_line),
        civic: data.and_then(|data| data.child("civicloc")).map(read_civic),
        velocity: data.and_then(|data| {
            faults.keep(read_velocity(data.child("speed")?, data.child("direction")?))
        }),
        error: error.and_then(|error| faults.keep(read_outcome(error))),
        esrd: report.child_text("esrd"),
        esrk: report.child_text("esrk"),
        method: report.attribute("pos_method"),
        intermediate: report
            .attribute("result_type")
            .is_some_and(|result| result == "INTERMEDIATE"),
    }
}

/// Some servers wrap the shape in the `geo_info` that names its reference system.
fn wrapped_shape<'d, 'a>(data: Element<'d, 'a>) -> Option<Element<'d, 'a>> {
    data.child("geo_info")?.child("shape")
}

fn reference_system<'a>(data: Element<'_, 'a>) -> Option<Cow<'a, str>> {
    let of_wrapper = || {
        let system = data.child("geo_info")?.child("CoordinateReferenceSystem")?;
        system.child("Identifier")?.child_text("code")
    };
    shape::reference_system(data.child("shape").or(wrapped_shape(data))?).or_else(of_wrapper)
}

fn read_position(data: Element<'_, '_>, system: System, faults: &mut Faults) -> Option<Position> {
    if data.child("shape").is_none()
        && data.child("civicloc").or(data.child("relativelocation")).is_some()
    {
        return None;
    }
    let outcome = faults
        .or_misplaced(data.required("shape"), wrapped_shape(data))
        .and_then(|element| shape::read(element, system, faults));
    let mut position = faults.keep(outcome)?;
    // MLP 3.0 and 3.1 call the uncertainty `alt_acc`.
    let uncertainty = data.child("alt_unc").or(data.child("alt_acc"));
    if let Some(altitude) = data.child("alt") {
        let raised = altitude.number().and_then(|metres| {
            altitude.locate(
                position
                    .clone()
                    .with_altitude(metres, uncertainty.map(Element::number).transpose()?),
            )
        });
        position = faults.keep(raised).unwrap_or(position);
    }
    match data.child("lev_conf").and_then(|confidence| faults.keep(confidence.percent())) {
        Some(percent) => position.with_confidence(percent).ok(),
        None => Some(position),
    }
}

fn read_velocity(speed: Element<'_, '_>, direction: Element<'_, '_>) -> Result<Velocity, Error> {
    speed.locate(Velocity::from_metres_per_second(direction.number()?, speed.number()?))
}

fn read_civic<'a>(civic: Element<'_, 'a>) -> CivicAddress<'a> {
    let fields = civic.children().filter_map(|field| {
        let name = field.attribute("element_type")?;
        // PIDF-LO spells this one name in lower case.
        Some((if name == "COUNTRY" { "country".into() } else { name }, field.text()))
    });
    CivicAddress { language: civic.attribute("lang"), fields: fields.collect() }
}
