openapi: 3.1.0
info:
  title: dynlp
  version: "1"
  description: |
    What a running dynlp has decided and why, and a way to correct it.

    Lists and totals cover the shards that are active on the instance asked.
    A request body may have 256 KiB, and a request waits 10 seconds at most.
servers:
  - url: /api/v1
security:
  - {}
  - token: []
paths:
  /lookup:
    get:
      operationId: lookup
      summary: One record, with its label and current scores
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200":
          description: The record.
          content: {application/json: {schema: {$ref: "#/components/schemas/Record"}}}
        "404": {$ref: "#/components/responses/NotLive"}
        "421": {$ref: "#/components/responses/Elsewhere"}
        default: {$ref: "#/components/responses/Refusal"}
  /explain:
    get:
      operationId: explain
      summary: Why a record has its label
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200":
          description: The record and the evidence.
          content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}
        "404": {$ref: "#/components/responses/NotLive"}
        "421": {$ref: "#/components/responses/Elsewhere"}
        default: {$ref: "#/components/responses/Refusal"}
  /queue:
    get:
      operationId: queue
      summary: The records whose labels would help most, best first
      parameters: [$ref: "#/components/parameters/limit"]
      responses:
        "200":
          description: Records without a given label.
          content:
            application/json:
              schema:
                type: object
                required: [records]
                properties:
                  records: {type: array, items: {$ref: "#/components/schemas/Record"}}
        default: {$ref: "#/components/responses/Refusal"}
  /contradictions:
    get:
      operationId: contradictions
      summary: Given labels that the rest of the data speaks against, worst first
      parameters: [$ref: "#/components/parameters/limit"]
      responses:
        "200":
          description: Records with a given label.
          content:
            application/json:
              schema:
                type: object
                required: [records]
                properties:
                  records: {type: array, items: {$ref: "#/components/schemas/Contradiction"}}
        default: {$ref: "#/components/responses/Refusal"}
  /trends:
    get:
      operationId: trends
      summary: Each class's estimated share over time
      description: |
        The stream is cut into periods where its mix of classes changes; a steady stream has one.
        Both lists are empty until two classes have labels, and under --model harmonic.
      responses:
        "200":
          description: The periods, oldest first, and each class's share in them.
          content: {application/json: {schema: {$ref: "#/components/schemas/Trend"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /themes:
    get:
      operationId: themes
      summary: The groups of alike records that fit no class, best first
      description: |
        Each shard's newest 50,000 records or so are searched. On a busy stream an answer may be
        some seconds old, but it never lists a record that has gone or has a given label.
      parameters:
        - $ref: "#/components/parameters/limit"
        - {name: brief, in: query, description: Leave `ids` empty., schema: {type: boolean, default: false}}
      responses:
        "200":
          description: The themes.
          content:
            application/json:
              schema:
                type: object
                required: [themes]
                properties:
                  themes: {type: array, items: {$ref: "#/components/schemas/Theme"}}
        default: {$ref: "#/components/responses/Refusal"}
  /labels:
    post:
      operationId: labels
      summary: Give one label to many records, such as those of a theme, or take theirs back
      description: As /label. Send more ids than a body holds in several requests.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Labels"}
            example: {ids: [r1, r2], label: positive}
      responses:
        "202":
          description: The brokers have the labels.
          content: {application/json: {schema: {$ref: "#/components/schemas/SentLabels"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /label:
    post:
      operationId: label
      summary: Give a label, or take one back
      description: |
        The label goes to the labels topic, and takes effect in a later window.
        Any instance takes it. If the record has not arrived, the label waits for it.
        The answer is 409 without a labels topic, and for one class too many.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Label"}
            example: {id: r1, label: positive}
      responses:
        "202":
          description: The brokers have the label.
          content: {application/json: {schema: {$ref: "#/components/schemas/SentLabel"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /classify:
    post:
      operationId: classify
      summary: Classify a text without storing it
      description: The answer is 409 on a stream of vectors or edges, and 503 while an encoder fails.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [text]
              additionalProperties: false
              properties:
                text: {type: string}
            example: {text: Works well and feels sturdy}
      responses:
        "200":
          description: What the text would get.
          content: {application/json: {schema: {$ref: "#/components/schemas/Classification"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /status:
    get:
      operationId: status
      summary: Role, rate, lag, classes, estimated accuracy and their history
      parameters:
        - {name: brief, in: query, description: Leave the classes of the history empty., schema: {type: boolean, default: false}}
      responses:
        "200":
          description: The state of this instance.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /activity:
    get:
      operationId: activity
      summary: The latest first labels, flips and corrections, newest first
      responses:
        "200":
          description: A sample for people to watch. The output topic has every change.
          content:
            application/json:
              schema:
                type: object
                required: [arrivals, flips, corrections]
                properties:
                  arrivals: {type: array, items: {$ref: "#/components/schemas/Change"}}
                  flips: {type: array, items: {$ref: "#/components/schemas/Change"}}
                  corrections: {type: array, items: {$ref: "#/components/schemas/Correction"}}
        default: {$ref: "#/components/responses/Refusal"}
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The value of --http-token, where that is set.
  parameters:
    id: {name: id, in: query, required: true, schema: {type: string, minLength: 1}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 200, default: 20}}
  responses:
    NotLive:
      description: No live record has this id.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Elsewhere:
      description: Another instance holds the id, and `holder` names it where that can be worked out.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Refusal:
      description: |
        400 for a malformed request, 401 for a missing or wrong token, 403 for another
        origin or an unknown host, 409 for what the stream cannot take, 413 for too
        large a body, and 503 for what may succeed later.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
        holder:
          type: object
          required: [shard, address]
          properties:
            shard: {type: integer}
            address: {type: string, description: "The holder's --http-advertise, or empty where that is not known."}
    Given:
      description: A class or, under --multi-label, a list of them, which may be empty. Null takes a label back.
      type: [string, array, "null"]
      minLength: 1
      maxLength: 256
      items: {type: string, minLength: 1, maxLength: 256}
    Label:
      type: object
      required: [id, label]
      properties:
        id: {type: string, minLength: 1}
        label: {$ref: "#/components/schemas/Given"}
        labels: {type: [array, "null"], items: {type: string}, description: "Under --multi-label the list may stand here, with a null `label`."}
    Labels:
      type: object
      required: [ids, label]
      properties:
        ids: {type: array, minItems: 1, items: {type: string, minLength: 1}}
        label: {$ref: "#/components/schemas/Given"}
        labels: {type: [array, "null"], items: {type: string}, description: "Under --multi-label the list may stand here, with a null `label`."}
    SentLabel:
      type: object
      required: [id, label]
      properties:
        id: {type: string, minLength: 1}
        label: {type: [string, "null"], description: "Null if the label was taken back, and always under --multi-label."}
        labels: {type: [array, "null"], items: {type: string}, description: Only under --multi-label.}
    SentLabels:
      type: object
      required: [ids, label]
      properties:
        ids: {type: array, minItems: 1, items: {type: string, minLength: 1}}
        label: {type: [string, "null"], description: "Null if the labels were taken back, and always under --multi-label."}
        labels: {type: [array, "null"], items: {type: string}, description: Only under --multi-label.}
    Share:
      type: object
      description: An estimate with its 95% interval.
      required: [estimate, low, high]
      properties:
        estimate: {type: number}
        low: {type: number}
        high: {type: number}
    Trend:
      type: object
      required: [periods, classes]
      properties:
        periods:
          type: array
          items:
            type: object
            required: [records, began]
            properties:
              records: {type: integer, description: How many of its records are live.}
              began: {type: [string, "null"], format: date-time, description: "About when this process read its first record, or null if that was earlier."}
        classes:
          type: array
          items:
            type: object
            required: [name, shares, usual, surging]
            properties:
              name: {type: string}
              shares: {type: array, description: "One for each period. The last is the present.", items: {$ref: "#/components/schemas/Share"}}
              usual: {$ref: "#/components/schemas/Share", description: "That of the longest period before the present, or of the only one."}
              surging: {type: boolean, description: "Whether the present interval is above the usual one, and the share has risen by 10 points, or doubled and risen by 2."}
    Theme:
      type: object
      required: [words, size, growth, typical, ids]
      properties:
        words: {type: array, items: {type: string}, description: "The most telling first. Empty on a stream of vectors or edges."}
        size: {type: integer}
        growth: {type: number, description: "Its share of the newest fifth of the records, over its share of all: 1 if it is steady, and 5 at most."}
        typical: {type: array, description: A few of its records. Their texts are cut short., items: {$ref: "#/components/schemas/Record"}}
        ids: {type: array, items: {type: string}, description: "All of its records, the most typical first."}
    Verdict:
      type: object
      required: [label, confidence, scores]
      properties:
        label: {type: [string, "null"], description: "Null where there is no evidence for any class, or too little for --min-confidence. Always null under --multi-label."}
        labels: {type: [array, "null"], items: {type: string}, description: "Only under --multi-label: the classes in order of score, or null as for `label`."}
        confidence: {type: number}
        scores: {type: object, additionalProperties: {type: number}}
    Record:
      allOf:
        - $ref: "#/components/schemas/Verdict"
        - type: object
          required: [id, text, source, version]
          properties:
            id: {type: string}
            text: {type: string, description: Empty on a stream of vectors or edges.}
            source: {type: [string, "null"], enum: [given, inferred, null]}
            version: {type: integer}
    Neighbour:
      allOf:
        - $ref: "#/components/schemas/Record"
        - type: object
          description: Its text is cut short.
          required: [weight, hops]
          properties:
            weight: {type: number}
            hops: {type: integer, description: The number of edges on the way to it.}
    Contradiction:
      allOf:
        - $ref: "#/components/schemas/Record"
        - type: object
          required: [suggested, score]
          properties:
            suggested: {type: string, description: The class that the rest of the data speaks for.}
            suggested_labels: {type: array, items: {type: string}, description: "Only under --multi-label, where `suggested` is empty: the set that it speaks for."}
            score: {type: number}
    Word:
      type: object
      required: [word, label, weight]
      properties:
        word: {type: string}
        label: {type: string, description: The class that it speaks for.}
        weight: {type: number}
    Explanation:
      type: object
      required: [record, degree, neighbours, links, anchors, words]
      properties:
        record: {$ref: "#/components/schemas/Record"}
        degree: {type: integer, description: How many neighbours there are in all.}
        neighbours:
          type: array
          description: The most alike. The weight is that of the edge.
          items: {$ref: "#/components/schemas/Neighbour"}
        links:
          type: array
          description: The edges among those neighbours.
          items:
            type: object
            required: [source, target, weight]
            properties:
              source: {type: string}
              target: {type: string}
              weight: {type: number}
        anchors:
          type: array
          description: The given labels that weigh most. The weight is the chance that a short random walk from the record ends there.
          items: {$ref: "#/components/schemas/Neighbour"}
        words: {type: array, items: {$ref: "#/components/schemas/Word"}}
    Classification:
      allOf:
        - $ref: "#/components/schemas/Verdict"
        - type: object
          required: [neighbours, words]
          properties:
            neighbours: {type: array, items: {$ref: "#/components/schemas/Neighbour"}}
            words: {type: array, items: {$ref: "#/components/schemas/Word"}}
    Change:
      type: object
      required: [id, text, label, previous, confidence, source, version]
      properties:
        id: {type: string}
        text: {type: string, description: "Cut short. Empty if the record has gone, or while a long window is in hand."}
        label: {type: [string, "null"]}
        previous: {type: [string, "null"]}
        labels: {type: [array, "null"], items: {type: string}, description: Only under --multi-label.}
        previous_labels: {type: [array, "null"], items: {type: string}, description: Only under --multi-label.}
        confidence: {type: number}
        source: {type: string}
        version: {type: integer}
    Correction:
      allOf:
        - $ref: "#/components/schemas/SentLabel"
        - type: object
          required: [text, state, records, flipped, flips]
          properties:
            records: {type: integer, description: "How many records got the label at once. `id` is the first of them."}
            text: {type: string}
            state: {type: string, enum: [sent, applied, unchanged]}
            flipped: {type: integer, description: How many inferred labels flipped in the 10 seconds after it or until the next correction.}
            flips: {type: array, description: The first few of them., items: {$ref: "#/components/schemas/Change"}}
    Status:
      type: object
      required: [role, ready, build, can_label, version, live, lag, rate, device, waiting, classes, accuracy, shards, history]
      properties:
        role: {type: string, enum: [starting, restoring, active, standby, stopped]}
        ready: {type: boolean}
        build: {type: string}
        can_label: {type: boolean, description: Whether there is a labels topic.}
        multi_label: {type: boolean, description: Whether a record has any number of labels.}
        version: {type: integer, description: "Windows so far, summed over the shards."}
        live: {type: integer}
        lag: {type: integer}
        rate: {type: number, description: "Events a second, over the last few seconds."}
        device: {type: string}
        waiting: {type: string, description: "Why no label can be inferred yet, or empty."}
        classes:
          type: array
          items:
            type: object
            required: [name, given, inferred]
            properties:
              name: {type: string}
              given: {type: integer}
              inferred: {type: integer}
        accuracy:
          type: object
          description: |
            The share of the last 500 given labels that had been predicted before they were
            applied, with a 95% interval. Labels sent through this instance's API do not count.
          required: [estimate, low, high, trials]
          properties:
            estimate: {type: [number, "null"]}
            low: {type: number}
            high: {type: number}
            trials: {type: integer}
        shards:
          type: array
          items:
            type: object
            required: [shard, role, version, live, lag]
            properties:
              shard: {type: integer}
              role: {type: string}
              version: {type: integer}
              live: {type: integer}
              lag: {type: integer}
        history:
          type: array
          description: Evenly spaced points, from the start of the process or about a day ago.
          items:
            type: object
            required: [time, rate, lag, live, classes]
            properties:
              time: {type: string, format: date-time}
              rate: {type: number}
              lag: {type: integer}
              live: {type: integer}
              classes: {type: object, additionalProperties: {type: integer}}
