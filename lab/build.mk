build: dist/lab/vlan-port.o

dist/lab/vlan-port.o: lab/vlan-port.c dataplane/bpf/build.mk | build-tools typescript
	clang $(BPF_FLAGS) -c $< -o $@.new
	mv $@.new $@
