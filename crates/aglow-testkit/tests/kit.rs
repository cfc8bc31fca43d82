//! The kit's own tests, in one binary to save linking.

mod kit {
    mod displays;
    mod isolation;
    mod pictures;

    /// The message of the panic that `body` must end in.
    fn panic_message(body: impl FnOnce()) -> String {
        let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
        *panic.expect_err("it should have failed").downcast().expect("a formatted message")
    }
}
