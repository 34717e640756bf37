//! Changes to one field of an ASN.1 message, found by tracing it and made in its JER.

use super::plan::{Edit, Field, Plan, Site};
use super::{Change, Mutant, Mutation, Random, Subject};
use crate::asn1::jer::Json;
use crate::asn1::schema::Encoding;
use crate::asn1::{Codec, Jer, Step, Type, Value};
use crate::map::{self, Argument, Outcome};
use crate::tcap::TcMessage;

pub(super) fn is_legal_map(bytes: &[u8]) -> bool {
    let Ok(message) = TcMessage::decode(bytes) else { return false };
    message.dialogue_portion().is_none_or(|portion| portion.dialogue().is_ok())
        && message.components().iter().all(|component| {
            let of_error = component.error_code().and_then(map::error_parameter_type);
            Argument::of(&component).is_ok()
                && Outcome::of(&component).is_ok()
                && of_error
                    .zip(component.parameter())
                    .is_none_or(|(of, own)| of.trace(own, &mut |_| {}).is_ok())
        })
}

pub(super) struct Fields {
    of: &'static Type,
    value: Jer,
    fields: Vec<Field>,
}

impl Fields {
    pub fn of(of: &'static Type, bytes: &[u8]) -> Option<Self> {
        let (mut fields, mut parents) = (Vec::new(), Vec::new());
        let traced = of.trace(bytes, &mut |field| {
            parents.truncate(field.path.len());
            if let Some(&parent) =
                parents.last().filter(|_| !matches!(field.value, Value::Opaque(_)))
            {
                fields.push(Field { path: field.path.to_vec(), member: *field.member, parent });
            }
            parents.push(field.member.kind);
        });
        Some(Self { of, value: traced.and_then(|()| of.decode_to_jer(bytes)).ok()?, fields })
    }
}

impl Subject for Fields {
    fn places(&self) -> usize {
        self.fields.len()
    }

    fn change(&self, change: Change, place: usize, random: &mut Random) -> Option<Mutant> {
        let field = &self.fields[place];
        let (last, above) = field.path.split_last()?;
        let parent = above.iter().try_fold(&self.value.0, |json, step| child(json, *step))?;
        let is_ber = self.of.protocol.encoding == Encoding::Ber;
        let site = Site { field, json: child(parent, *last)?, siblings: len(parent), is_ber };
        let Plan { detail, is_legal, edit, tamper } = match change {
            Change::Bound => site.bound(random.one_in(2)),
            Change::PastBound => site.past_bound(!is_ber || random.one_in(2)),
            Change::Missing => site.missing(),
            Change::Doubled => site.doubled(),
            Change::WrongLength => site.wrong_length(),
            Change::WrongTag => site.wrong_tag(random),
            Change::UnknownExtension => site.unknown_extension(random),
        }?;
        let mut value = self.value.clone();
        apply(edit, &mut value.0, &field.path)?;
        let bytes =
            self.of.encode_tampered(&value, tamper.map(|own| (&field.path[..], own))).ok()?;
        let path: Vec<_> = field.path.iter().map(Step::to_string).collect();
        Some((
            bytes,
            Mutation { change, field: path.join(".").replace(".[", "["), detail, is_legal },
        ))
    }
}

/// Where the child that `step` names stands among its siblings.
fn position(json: &Json, step: Step) -> Option<usize> {
    match (json, step) {
        (Json::Array(_), Step::Index(index)) => Some(index),
        (Json::Object(members), Step::Member(name)) => members.iter().position(|own| own.0 == name),
        _ => None,
    }
}

fn child(json: &Json, step: Step) -> Option<&Json> {
    match json {
        Json::Array(elements) => elements.get(position(json, step)?),
        Json::Object(members) => Some(&members[position(json, step)?].1),
        _ => None,
    }
}

fn len(list: &Json) -> usize {
    if let Json::Array(elements) = list { elements.len() } else { 0 }
}

fn apply(edit: Edit, json: &mut Json, path: &[Step]) -> Option<()> {
    let Some((step, below)) = path.split_first() else {
        if let Edit::Replace(new) = edit {
            *json = new;
        }
        return Some(());
    };
    let at = position(json, *step)?;
    match (json, edit, below) {
        (Json::Array(elements), Edit::Remove, []) => _ = elements.remove(at),
        (Json::Object(members), Edit::Remove, []) => _ = members.remove(at),
        (Json::Array(elements), Edit::Repeat, []) => elements.insert(at, elements[at].clone()),
        (Json::Array(elements), edit, _) => apply(edit, &mut elements[at], below)?,
        (Json::Object(members), edit, _) => apply(edit, &mut members[at].1, below)?,
        _ => return None,
    }
    Some(())
}
