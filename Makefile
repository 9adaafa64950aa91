PACKAGES := ./... ./test/...
GOLANGCI_LINT ?= golangci-lint

.PHONY: build test lint generate dist

# Both programs, into bin/.
build:
	go build -o bin/ ./cmd/...

# Every test, with one real Elasticsearch for the whole run. Go's test cache cannot see a change
# in the programs that the end-to-end tests build, hence -count=1.
test:
	test/elasticsearch/run go test -count=1 -timeout 40m $(PACKAGES)

lint:
	$(GOLANGCI_LINT) run $(PACKAGES)
	go vet $(PACKAGES)

generate:
	go generate ./...
