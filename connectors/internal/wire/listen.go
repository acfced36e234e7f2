package wire

import (
	"errors"
	"fmt"
	"net"
)

// Listen opens a port. flag is the option that gave its address.
func Listen(flag, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err == nil {
		return listener, nil
	}
	var failure *net.OpError
	if errors.As(err, &failure) {
		err = failure.Err
	}
	return nil, fmt.Errorf("cannot listen on %s (%w); stop the program that uses it, or choose another address with %s", address, err, flag)
}
