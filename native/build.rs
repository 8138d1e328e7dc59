fn main() {
    match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        // The Node-API functions are found in the process that loads the add-on.
        Ok("macos") => println!("cargo::rustc-cdylib-link-arg=-Wl,-undefined,dynamic_lookup"),
        // Node unloads an add-on with the last worker that uses it, which would leak the base point's table each time.
        Ok("linux") => println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete"),
        _ => {}
    }
}
