//! The ASN.1 protocols, from the codec's trace of their fields.

use std::cell::RefCell;
use std::time::Duration;

use sostrace_codec::asn1::{Field, Offset, Step, Type, Value};
use sostrace_codec::gad::Position;
use sostrace_codec::lcsap::{LcsApPdu, ie};
use sostrace_codec::lpp::LppMessage;
use sostrace_codec::{Codec, map, nas};

use super::units::{self, Coding};
use super::{Node, carriers, dissect};
use crate::Protocol;

pub fn tree(of: &'static Type, bytes: &[u8]) -> Node {
    let mut builder = Builder { root: of.name(), ..Builder::default() };
    builder.look_ahead(bytes);
    let shared = RefCell::new(builder);
    let traced = of.trace_with_ends(
        bytes,
        &mut |field| shared.borrow_mut().add(field),
        &mut |depth, end| shared.borrow_mut().end(depth, end),
    );
    let (mut builder, fault) = (shared.into_inner(), traced.err());
    builder.close_to(1);
    let root = builder.open.pop().map_or_else(|| Node::new(of.name(), ""), |open| open.node);
    Node { fault: fault.map(|error| error.to_string()), ..root }
}

#[derive(Default)]
struct Builder {
    root: &'static str,
    /// The nodes on the way to the latest field, each not yet added to its parent.
    open: Vec<Open>,
    timing: Option<Timing>,
    estimate: Option<Position>,
    /// The latest TCAP operation or error code.
    code: i64,
    /// Whether the application context says that those codes are not MAP's.
    foreign_context: bool,
    /// Whether an LCS-AP APDU is known to hold LPPa.
    lppa: bool,
}

struct Open {
    node: Node,
    is_choice: bool,
}

/// The times of an LPP request, whose units depend on fields that come after them.
#[derive(Clone, Copy)]
struct Timing {
    response: Option<Duration>,
    early_fix: Option<Duration>,
    interval: Option<Duration>,
}

impl Builder {
    /// Works out what no single field says, where the whole message decodes.
    fn look_ahead(&mut self, bytes: &[u8]) -> Option<()> {
        self.estimate = match self.root {
            "LPP-Message" => {
                let message = LppMessage::decode(bytes).ok()?;
                self.timing = message.request_location_information().map(|request| Timing {
                    response: request.response_time(),
                    early_fix: request.early_fix_time(),
                    interval: request.reporting_interval(),
                });
                message.provide_location_information()?.estimate()?.try_into().ok()
            }
            "LCS-AP-PDU" => {
                let estimate = LcsApPdu::decode(bytes).ok()?.ie(ie::LocationEstimate).ok()??;
                Position::try_from(&estimate).ok()
            }
            _ => None,
        };
        Some(())
    }

    fn add(&mut self, field: &Field<'_, '_>) {
        self.close_to(field.path.len());
        self.note(field);
        let name = field.path.last().map_or_else(|| self.root.to_owned(), Step::to_string);
        let mut node = Node::new(name, self.value(field));
        node.place.start = Some(in_bits(field.offset));
        if let Value::Octets(octets) | Value::Opaque(octets) = field.value {
            node.children.extend(self.inner_message(field, &octets.to_cow()));
            if name_of(field) == "extType" {
                node.children = super::opaque::elements(&octets.to_cow());
            }
        }
        let is_estimate = field
            .ends_with(&["commonIEsProvideLocationInformation", "locationEstimate"])
            || field.type_name() == "Geographical-Area";
        if let Some(estimate) = self.estimate.take_if(|_| is_estimate) {
            node.value = estimate.to_string();
        }
        self.open.push(Open { node, is_choice: field.value == Value::Choice });
    }

    /// An open type ends after the value in it, which is the field that is shown.
    fn end(&mut self, depth: usize, end: Offset) {
        if let Some(open) = self.open.get_mut(depth) {
            open.node.place.end.get_or_insert(in_bits(end));
        }
    }

    fn close_to(&mut self, depth: usize) {
        while self.open.len() > depth.max(1)
            && let (Some(child), Some(parent)) = (self.open.pop(), self.open.last_mut())
        {
            // A CHOICE and its alternative share a line, or LPP would start ten levels deep.
            if parent.is_choice {
                parent.node.name += &format!(".{}", child.node.name);
                parent.node.value += &child.node.value;
                parent.node.children = child.node.children;
            } else {
                parent.node.children.push(child.node);
            }
        }
    }

    fn note(&mut self, field: &Field<'_, '_>) {
        match (name_of(field), field.value) {
            ("local", Value::Integer(code)) => self.code = code,
            ("application-context-name", Value::ObjectIdentifier(id)) => {
                self.foreign_context = ![map::GATEWAY_CONTEXT, map::ENQUIRY_CONTEXT]
                    .iter()
                    .any(|ours| id.arcs().take(7).eq(ours.arcs().take(7)));
            }
            _ => {
                self.lppa |=
                    matches!(field.label, Some("lPPa" | "Connectionless-Information-Transfer"))
            }
        }
    }

    fn inner_message(&self, field: &Field<'_, '_>, bytes: &[u8]) -> Option<Node> {
        let parameter = |of: Option<&'static Type>| {
            of.filter(|_| !self.foreign_context).map(|of| tree(of, bytes))
        };
        match (self.root, field.type_name(), name_of(field)) {
            (_, "APDU", _) if !self.lppa => Some(dissect(Protocol::Lpp, bytes)),
            (_, _, "lPPPayload") => Some(dissect(Protocol::Lpp, bytes)),
            ("RANAP-PDU", "NAS-PDU", _) => carriers::circuit_nas(bytes),
            ("S1AP-PDU", "NAS-PDU", _) => Some(carriers::nas(nas::System::Eps, bytes)),
            ("NGAP-PDU", "NAS-PDU", _) => Some(carriers::nas(nas::System::FiveGs, bytes)),
            // The trace has entered a parameter that decodes, so this shows where one does not.
            ("TCMessage", _, "argument") => parameter(map::argument_type(self.code)),
            ("TCMessage", _, "result") => parameter(map::result_type(self.code)),
            ("TCMessage", _, "parameter") => parameter(map::error_parameter_type(self.code)),
            _ => None,
        }
    }

    fn value(&self, field: &Field<'_, '_>) -> String {
        match (field.value, field.label) {
            (Value::Enumerated(_), Some(label)) => match (name_of(field), self.timing) {
                ("reportingInterval", Some(Timing { interval: Some(interval), .. })) => {
                    format!("{} s ({label})", interval.as_secs_f64())
                }
                _ => label.to_owned(),
            },
            (Value::Enumerated(number), None) => format!("unrecognized ({number})"),
            (Value::Integer(number), Some(label)) => format!("{label} ({number})"),
            (Value::Integer(number), None) => {
                self.in_units(field, number).unwrap_or_else(|| number.to_string())
            }
            (Value::Boolean(value), _) => value.to_string(),
            (Value::Bits(bits), _) => match bits.to_u64() {
                Some(number) if bits.len() > 16 => format!("{number:#x} ({} bits)", bits.len()),
                Some(_) => format!("'{bits}'B"),
                None => {
                    format!("{} ({} bits)", hex::encode(Vec::from_iter(bits.octets())), bits.len())
                }
            },
            (Value::Octets(octets), _) => octets_in_units(field, &octets.to_cow()),
            (Value::Opaque(octets), _) => octets.to_string(),
            (Value::Text(text), _) => text.to_string(),
            (Value::ObjectIdentifier(id), None) => id.to_string(),
            (Value::ObjectIdentifier(id), Some(label)) => format!("{label} ({id})"),
            _ => String::new(),
        }
    }

    fn in_units(&self, field: &Field<'_, '_>, code: i64) -> Option<String> {
        let due = |time: Option<Duration>| match time {
            Some(time) => format!("{} s (code {code})", time.as_secs_f64()),
            None => format!("{code} (which the target ignores)"),
        };
        let shadowed = || {
            field.ends_with(&["responseTimeNB-r14", name_of(field)])
                && self.has_sibling("responseTime")
        };
        Some(match (name_of(field), field.type_name()) {
            ("degreesLatitude" | "latitude", _) => units::degrees(code, 90.0, 23),
            ("degreesLongitude" | "longitude", _) => units::degrees(code, 360.0, 24),
            ("degreesLatitude-r15", _) | (_, "High-Accuracy-DegreesLatitude") => {
                units::degrees(code, 90.0, 31)
            }
            ("degreesLongitude-r15", _) | (_, "High-Accuracy-DegreesLongitude") => {
                units::degrees(code, 180.0, 31)
            }
            (
                "uncertainty" | "uncertaintyCode" | "uncertaintyRadius" | "accuracyCode" | "horacc",
                _,
            )
            | (
                "uncertaintySemiMajor"
                | "uncertaintySemiMinor"
                | "uncertaintySemi-major"
                | "uncertaintySemi-minor",
                _,
            )
            | (_, "Uncertainty-Code" | "Horizontal-Accuracy") => units::horizontal(code)?,
            ("uncertaintyAltitude" | "altUncertainty" | "veracc", _)
            | (_, "Uncertainty-Altitude" | "Vertical-Accuracy" | "VerticalAccuracyCode") => {
                units::vertical(code)?
            }
            ("accuracy", _) if field.ends_with(&["horizontalAccuracy", "accuracy"]) => {
                units::horizontal(code)?
            }
            ("accuracy", _) if field.ends_with(&["verticalAccuracy", "accuracy"]) => {
                units::vertical(code)?
            }
            ("altitude", _) => format!("{code} m"),
            ("innerRadius", _) | (_, "Inner-Radius") => format!("{} m (code {code})", code * 5),
            ("confidence", _) | (_, "Confidence") => format!("{code} %"),
            (_, "AgeOfLocationInformation") => format!("{code} min"),
            (_, "ReportingInterval" | "IntervalTime") => format!("{code} s"),
            ("reportingIntervalMs-r18", _) => format!("{code} ms"),
            ("timeNB-r14" | "responseTimeEarlyFixNB-r14", _) if shadowed() => due(None),
            ("time", _) if !field.ends_with(&["qos", "responseTime", "time"]) => return None,
            ("time" | "timeNB-r14", _) => due(self.timing?.response),
            ("responseTimeEarlyFix-r12" | "responseTimeEarlyFixNB-r14", _) => {
                due(self.timing?.early_fix)
            }
            _ => return None,
        })
    }

    /// Whether the SEQUENCE that holds the latest field has a sibling of this name before it.
    fn has_sibling(&self, name: &str) -> bool {
        let grandparent = self.open.iter().rev().nth(1);
        grandparent.is_some_and(|open| open.node.children.iter().any(|child| child.name == name))
    }
}

fn in_bits(offset: Offset) -> usize {
    match offset {
        Offset::Octet(octet) => 8 * octet,
        Offset::Bit(bit) => bit,
    }
}

/// The name of a field or, of an element, its list's.
fn name_of(field: &Field<'_, '_>) -> &'static str {
    let named = |step: &Step| match step {
        Step::Member(name) => Some(*name),
        Step::Index(_) => None,
        _ => Some(""),
    };
    field.path.iter().rev().find_map(named).unwrap_or_default()
}

fn octets_in_units(field: &Field<'_, '_>, octets: &[u8]) -> String {
    let code = || octets.first().map(|code| i64::from(code & 0x7f));
    let coding = match (field.type_name(), name_of(field)) {
        ("IMSI", _) | (_, "imsi") => Coding::Imsi,
        ("IMEI", _) => Coding::Imei,
        ("ISDN-AddressString" | "AddressString", _) => Coding::Address,
        ("PLMN-Id", _) => Coding::Plmn,
        ("PLMN-ID" | "PLMNidentity" | "PLMNIdentity", _) => Coding::TbcdPlmn,
        ("CellGlobalIdOrServiceAreaIdFixedLength", _) => Coding::Area,
        // TS 29.002 17.7.13.
        ("Ext-GeographicalInformation", _) if octets.len() == 1 => {
            return format!("{} (a placeholder for add-LocationEstimate)", hex::encode(octets));
        }
        ("Ext-GeographicalInformation" | "Add-GeographicalInformation", _) => Coding::Position,
        ("VelocityEstimate", _) => Coding::Velocity,
        ("DiameterIdentity", _) => Coding::Text,
        (_, "ipv4Address" | "ipv6Address") => Coding::Ip,
        ("Horizontal-Accuracy", _) => {
            return code().and_then(units::horizontal).unwrap_or_default();
        }
        ("Vertical-Accuracy", _) => return code().and_then(units::vertical).unwrap_or_default(),
        _ => return hex::encode(octets),
    };
    coding.show(octets)
}
