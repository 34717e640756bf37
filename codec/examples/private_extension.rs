//! Puts a vendor's own value into a MAP result and reads it back, with the types of asn1-rs.

use sostrace_codec::Codec;
use sostrace_codec::asn1::Scratch;
use sostrace_codec::asn1::asn1_rs::Oid;
use sostrace_codec::map::{ExtensionContainer, PrivateExtension, SubscriberLocationReportRes};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Enterprise number 32473 is reserved for documentation.
    let floor_id: Oid = "1.3.6.1.4.1.32473.1".parse().map_err(|_| "no object identifier")?;
    let mut room = [0; 16];
    let list = [PrivateExtension::with_value(&floor_id, &12_u32, &mut Scratch::new(&mut room))?];
    let container =
        ExtensionContainer::new().with(|own| own.private_extension_list = Some((&list).into()));
    let result =
        SubscriberLocationReportRes::new().with(|own| own.extension_container = Some(container));
    let bytes = result.to_vec()?;

    let container = SubscriberLocationReportRes::decode(&bytes)?.extension_container;
    let extension =
        container.and_then(|own| own.private_extension(&floor_id)).ok_or("no extension")?;
    println!("floor {}", extension.value()?.ok_or("no value")?.u32()?);
    Ok(())
}
