#set page(width: auto, height: auto, margin: 3pt, fill: none)
#set text(size: 11pt, top-edge: "bounds", bottom-edge: "bounds")
#math.equation(block: true, eval(json(bytes(sys.inputs.data)), mode: "math"))
