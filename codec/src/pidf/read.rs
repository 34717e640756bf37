//! Reading a presence document.

use std::borrow::Cow;
use std::iter::{once, successors};

use super::{CivicAddress, Location, Presence, namespace, shape};
use crate::gad::Velocity;
use crate::xml::{Element, Error, ErrorKind, Faults, Namespaces};

impl<'a> Presence<'a> {
    pub(crate) fn read(presence: Element<'_, 'a>, mut faults: Faults) -> Self {
        let entity = faults.tolerate(presence.required_attribute("entity")).unwrap_or_default();
        let mut namespaces = Namespaces::around(presence);
        let unbound = namespaces.unbound.take();
        let mut reader = Reader { namespaces, wrong_namespace: None, faults };
        let mut holders: Vec<_> = presence.children().collect();
        holders.sort_by_key(|holder| match holder.name() {
            "device" => 0,
            "person" => 2,
            _ => 1,
        });
        let locations: Vec<_> = holders.into_iter().flat_map(|own| reader.holder(own)).collect();

        let Reader { wrong_namespace, mut faults, .. } = reader;
        faults.defects.extend(unbound.or(wrong_namespace));
        if locations.is_empty() {
            faults.defects.push(why_no_location(presence));
        }
        Self { entity, locations, faults }
    }
}

impl<'a> Location<'a> {
    /// Reads the shape or the address that `holder` has as its child, outside any presence document.
    pub(crate) fn read_bare(holder: Element<'_, 'a>, faults: &mut Faults) -> Self {
        let namespaces = Namespaces::around(holder);
        let mut reader =
            Reader { namespaces, wrong_namespace: None, faults: std::mem::take(faults) };
        let mut location = Self::default();
        reader.info(holder, &mut location);
        *faults = reader.faults;
        faults.defects.extend(reader.wrong_namespace);
        location
    }
}

fn why_no_location(presence: Element<'_, '_>) -> Error {
    let misplaced = presence.descendants().find(|element| element.name() == "geopriv");
    match misplaced.and_then(Element::parent) {
        Some(wrapper) => {
            wrapper.invalid("geopriv directly in status, device or person", wrapper.name())
        }
        None => presence.error(ErrorKind::Missing("geopriv")),
    }
}

struct Reader<'d> {
    namespaces: Namespaces<'d>,
    /// Only the first, since one wrong declaration spoils many elements.
    wrong_namespace: Option<Error>,
    faults: Faults,
}

impl Reader<'_> {
    /// The locations of a tuple, a device or a person.
    fn holder<'a>(&mut self, holder: Element<'_, 'a>) -> Vec<Location<'a>> {
        let timestamp =
            holder.child("timestamp").and_then(|time| self.faults.keep(read_timestamp(time)));
        let in_status =
            holder.children_named("status").flat_map(|status| status.children_named("geopriv"));
        let itself = Some(holder).filter(|holder| holder.name() == "geopriv");
        let all = holder.children_named("geopriv").chain(in_status).chain(itself);
        all.map(|geopriv| Location { timestamp: timestamp.clone(), ..self.geopriv(geopriv) })
            .collect()
    }

    fn geopriv<'a>(&mut self, geopriv: Element<'_, 'a>) -> Location<'a> {
        let rules = self.faults.tolerate(geopriv.required("usage-rules"));
        let rule = |name| rules?.child_text(name);
        let mut location = Location {
            method: geopriv.child_text("method"),
            retransmission_allowed: rule("retransmission-allowed")
                .map(|text| matches!(&*text, "true" | "1" | "yes")),
            retention_expiry: rule("retention-expiry"),
            ..Location::default()
        };
        if let Some(info) = self.faults.keep(geopriv.required("location-info")) {
            self.check_namespaces(successors(Some(info), |inner| inner.parent()));
            self.info(info, &mut location);
        }
        location
    }

    fn info<'a>(&mut self, info: Element<'_, 'a>, location: &mut Location<'a>) {
        if info.children().next().is_none() {
            self.faults.defects.push(info.error(ErrorKind::Missing("a location")));
        }
        // RFC 4119 wrapped its shapes in `gml:location`.
        let wrapped = info.children_named("location").flat_map(Element::children);
        let elements = info.children().chain(wrapped);
        // Beside a proper location, a `Point` of another namespace is an extension and no fault.
        let has_proper = elements.clone().any(|own| namespace::is_proper(own, &self.namespaces));
        for element in elements {
            match element.name() {
                "Dynamic" => location.velocity = self.faults.keep(read_velocity(element)).flatten(),
                _ if has_proper && !namespace::is_proper(element, &self.namespaces) => {}
                "civicAddress" if location.civic.is_none() => {
                    self.check_namespaces(once(element));
                    location.civic = Some(CivicAddress::read(element, &mut self.faults));
                }
                _ => {
                    let Some(outcome) = shape::read(element, &mut self.faults) else { continue };
                    self.check_namespaces(once(element).chain(element.descendants()));
                    location.position = location.position.take().or(self.faults.keep(outcome));
                }
            }
        }
        let confidence = info.child("confidence").filter(|own| own.text() != "unknown");
        if let Some(percent) = confidence.and_then(|own| self.faults.keep(own.percent())) {
            location.position =
                location.position.take().and_then(|own| own.with_confidence(percent).ok());
        }
    }

    fn check_namespaces<'e, 'a: 'e>(&mut self, elements: impl Iterator<Item = Element<'e, 'a>>) {
        if self.wrong_namespace.is_none() {
            self.wrong_namespace = namespace::first_fault(elements, &self.namespaces);
        }
    }
}

impl<'a> CivicAddress<'a> {
    fn read(address: Element<'_, 'a>, faults: &mut Faults) -> Self {
        if let Some(country) = address.child("country") {
            let code = country.text();
            if code.len() != 2 || !code.bytes().all(|byte| byte.is_ascii_uppercase()) {
                faults.deviations.push(country.invalid("two capital letters", &code));
            }
        }
        let fields = address.children().map(|field| (field.lent_name(), field.text())).collect();
        Self { language: address.attribute("lang"), fields }
    }
}

/// The bound matters because each location of a tuple gets a copy.
fn read_timestamp<'a>(timestamp: Element<'_, 'a>) -> Result<Cow<'a, str>, Error> {
    const LONGEST: usize = 64;
    let text = timestamp.text();
    let is_too_long = text.chars().nth(LONGEST).is_some();
    if is_too_long { Err(timestamp.invalid("a date and time", &text)) } else { Ok(text) }
}

fn read_velocity(dynamic: Element<'_, '_>) -> Result<Option<Velocity>, Error> {
    let (Some(speed), Some(heading)) = (dynamic.child("speed"), dynamic.child("heading")) else {
        return Ok(None);
    };
    // A second angle, of elevation, may follow the first.
    let angles = heading.text();
    let heading =
        heading.read(angles.split_ascii_whitespace().next().unwrap_or_default(), "an angle")?;
    dynamic.locate(Velocity::from_metres_per_second(heading, speed.number()?)).map(Some)
}
