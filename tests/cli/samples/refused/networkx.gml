graph [
  directed 1
  node [
    id 0
    label "10"
  ]
  node [
    id 1
    label "20"
  ]
  node [
    id 2
    label "30"
  ]
  node [
    id 3
    label "40"
  ]
  edge [
    source 0
    target 1
  ]
  edge [
    source 1
    target 2
  ]
  edge [
    source 2
    target 3
  ]
]
