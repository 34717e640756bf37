//! What each kind of change means for one ASN.1 field, by that field's type.

use super::Random;
use crate::asn1::jer::tamper::Tamper;
use crate::asn1::jer::{Json, UNKNOWN};
use crate::asn1::per::width;
use crate::asn1::schema::{Kind, Member, Presence, Range, Shape, Size, split_additions};
use crate::asn1::{Octets, Step, Type};

/// The greatest size that a string or a list is grown to.
const LARGEST: u32 = 1024;

pub(super) struct Field {
    pub path: Vec<Step>,
    pub member: Member,
    /// What holds it.
    pub parent: Kind,
}

/// A change as it is to be made.
pub(super) struct Plan {
    pub detail: String,
    pub is_legal: bool,
    pub edit: Edit,
    pub tamper: Option<Tamper>,
}

pub(super) enum Edit {
    Keep,
    Replace(Json),
    Remove,
    Repeat,
}

impl Plan {
    fn legal(detail: impl ToString, edit: Edit) -> Self {
        Self { detail: detail.to_string(), is_legal: true, edit, tamper: None }
    }

    fn illegal(detail: impl ToString, edit: Edit, tamper: Tamper) -> Self {
        Self { detail: detail.to_string(), is_legal: false, edit, tamper: Some(tamper) }
    }
}

/// A field with its value.
pub(super) struct Site<'s> {
    pub field: &'s Field,
    pub json: &'s Json,
    /// The length of the list that it is an element of.
    pub siblings: usize,
    pub is_ber: bool,
}

impl Site<'_> {
    fn kind(&self) -> Kind {
        self.field.member.kind
    }

    fn size(&self) -> Option<Size> {
        match self.kind() {
            Kind::Bits(size) | Kind::Octets(size) | Kind::Text(size, _) | Kind::List(size, _) => {
                Some(size)
            }
            _ => None,
        }
    }

    /// The range of an INTEGER that has one, unless it is a code that selects a type.
    fn range(&self) -> Option<Range> {
        let Kind::Integer(range, _) = self.kind() else { return None };
        (range.max < i64::MAX && self.field.member.table.is_none()).then_some(range)
    }

    /// Its value cut or repeated to this size.
    fn resized(&self, len: u32) -> Option<Edit> {
        let len = (len <= LARGEST).then_some(len as usize)?;
        let repeated = |text: &str, filler: &str, len| {
            Json::text(String::from_iter(text.chars().chain(filler.chars()).cycle().take(len)))
        };
        Some(Edit::Replace(match (self.kind(), self.json) {
            (Kind::Octets(_), Json::String(hex)) => {
                repeated(hex, if hex.is_empty() { "00" } else { "" }, 2 * len)
            }
            (Kind::Text(..), Json::String(text)) => {
                repeated(text, if text.is_empty() { "0" } else { "" }, len)
            }
            (Kind::List(..), Json::Array(elements)) if !elements.is_empty() => {
                Json::Array(elements.iter().cycle().take(len).cloned().collect())
            }
            (Kind::Bits(_), _) => {
                let mut ones = bitvec::bitvec![u8, bitvec::order::Msb0; 1; len];
                ones.set_uninitialized(false);
                Json::bits(ones.as_raw_slice(), len, false)
            }
            _ => return None,
        }))
    }

    pub fn bound(&self, upper: bool) -> Option<Plan> {
        let which = if upper { "greatest" } else { "least" };
        if let Some(range) = self.range() {
            let number = if upper { range.max } else { range.min };
            return Some(Plan::legal(
                format!("{number}, its {which} value"),
                Edit::Replace(Json::Number(number)),
            ));
        }
        // A time has no size of its own, but a form.
        let size = self.size().filter(|size| size.min < size.max && size.max < u32::MAX)?;
        let len = if upper { size.max } else { size.min };
        Some(Plan::legal(format!("size {len}, its {which}"), self.resized(len)?))
    }

    /// PER can pass only an upper bound, and only where the field's width has room to spare.
    pub fn past_bound(&self, upper: bool) -> Option<Plan> {
        let passed = |min: i64, max: i64| {
            let fits = self.is_ber || width(max.abs_diff(min) + 1) == width(max.abs_diff(min));
            let number = if upper { max + 1 } else { min - 1 };
            fits.then(|| {
                (
                    number,
                    min.min(number),
                    max.max(number),
                    format!("{number}, outside {min}..{max}"),
                )
            })
        };
        let range = match self.kind() {
            Kind::Named(Type {
                shape: Shape::Enumerated { items, extensible: false, .. }, ..
            }) => Some(Range::new(items.first()?.0, items.last()?.0)),
            _ => self.range(),
        };
        if let Some(range) = range {
            let (number, min, max, detail) =
                passed(range.min, range.max).filter(|_| !range.extensible)?;
            let looser = Tamper::As(Kind::Integer(Range::new(min, max), &[]));
            return Some(Plan::illegal(detail, Edit::Replace(Json::Number(number)), looser));
        }
        let size = self.size().filter(|size| !size.extensible)?;
        let (len, min, max, detail) = passed(size.min.into(), size.max.into())?;
        let looser = Size::new(min.try_into().ok()?, max.try_into().ok()?);
        let looser = match self.kind() {
            Kind::Bits(_) => Kind::Bits(looser),
            Kind::Text(_, alphabet) => Kind::Text(looser, alphabet),
            Kind::List(_, element) => Kind::List(looser, element),
            _ => Kind::Octets(looser),
        };
        Some(Plan::illegal(format!("size {detail}"), self.resized(len as u32)?, Tamper::As(looser)))
    }

    pub fn missing(&self) -> Option<Plan> {
        let member = &self.field.member;
        let is_addition = member.addition.is_some() && !member.grouped;
        let may_be_absent = match self.field.parent {
            Kind::List(size, _) => size.contains(self.siblings - 1),
            Kind::Named(Type { shape: Shape::Sequence { .. }, .. }) => {
                member.presence != Presence::Mandatory || is_addition
            }
            _ => return None,
        };
        Some(match may_be_absent {
            true => Plan::legal("left out, as it may be", Edit::Remove),
            false => Plan::illegal("left out, though it is mandatory", Edit::Keep, Tamper::Omit),
        })
    }

    pub fn doubled(&self) -> Option<Plan> {
        Some(match self.field.parent {
            Kind::List(size, _) if size.contains(self.siblings + 1) => {
                Plan::legal("twice in its list", Edit::Repeat)
            }
            _ => Plan::illegal("written twice", Edit::Keep, Tamper::Twice),
        })
    }

    pub fn wrong_length(&self) -> Option<Plan> {
        let tamper = if self.is_ber {
            Tamper::FlipLength
        } else {
            let size = self.size().filter(|size| size.min < size.max)?;
            // Without an upper bound, a length below 128 is one octet.
            let bits = if size.max < 1 << 16 { width((size.max - size.min).into()) } else { 8 };
            Tamper::Flip(usize::from(size.extensible) + bits as usize - 1)
        };
        Some(Plan::illegal("its length is off by one", Edit::Keep, tamper))
    }

    pub fn wrong_tag(&self, random: &mut Random) -> Option<Plan> {
        let (detail, bit) = match self.kind() {
            _ if self.is_ber => {
                let bit = random.below(8);
                (
                    ["another class", "the other form", "another tag number"][bit.clamp(1, 3) - 1],
                    bit,
                )
            }
            Kind::Named(Type {
                shape: Shape::Choice { root: root @ 2.., extensible, .. }, ..
            }) => {
                let bit = random.below(width(*root as u64 - 1) as usize);
                ("another index before the same content", usize::from(*extensible) + bit)
            }
            _ => return None,
        };
        Some(Plan::illegal(detail, Edit::Keep, Tamper::Flip(bit)))
    }

    pub fn unknown_extension(&self, random: &mut Random) -> Option<Plan> {
        let Kind::Named(of) = self.kind() else { return None };
        let (later, len) = (random.below(3), 1 + random.below(8));
        let content = Json::text(Octets::new(&random.octets(len)));
        let named = |index: usize| format!("{UNKNOWN}{index}").into();
        let (detail, value) = match (&of.shape, self.json) {
            (Shape::Enumerated { items, extensible: true, .. }, _) => {
                let number = items.iter().map(|item| item.0).max()? + 1 - of.first_unknown();
                ("an unknown value", Json::String(named(number as usize + later)))
            }
            (Shape::Choice { members, root, extensible: true }, _) if !self.is_ber => {
                let unknown = (named(members.len() - root + later), content);
                ("an unknown alternative", Json::Object(vec![unknown]))
            }
            (Shape::Sequence { members, extensible: true }, Json::Object(known)) => {
                let unknown = match content {
                    // The context tag 100 or a little above, which no member has.
                    Json::String(hex) if self.is_ber => {
                        (named(0), Json::text(format_args!("9f{:02x}{len:02x}{hex}", 100 + later)))
                    }
                    content => (named(split_additions(members).1.count() + later), content),
                };
                ("an unknown member at its end", Json::Object([&known[..], &[unknown]].concat()))
            }
            _ => return None,
        };
        Some(Plan::legal(detail, Edit::Replace(value)))
    }
}
