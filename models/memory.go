package models

// TrainingBytes estimates the memory that training the model takes, without
// allocating it.
func (c Config) TrainingBytes() (float64, error) {
	c, err := c.resolveAll()
	if err != nil {
		return 0, err
	}
	net, err := newNetwork(c, false)
	if net == nil || net.err != nil { // and not a network that is only too large
		return 0, err
	}
	return net.bytes(), nil
}
