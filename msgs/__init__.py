"""What crosses a wire: messages, sockets, and the clients that speak them."""
